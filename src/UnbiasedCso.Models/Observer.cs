namespace UnbiasedCso.Models;

/// <summary>Is told how far a long computation has come. It cannot change the result.</summary>
public delegate void Observer(string phase, int done, int total);
