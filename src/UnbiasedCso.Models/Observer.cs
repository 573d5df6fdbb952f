namespace UnbiasedCso.Models;

/// <summary>Receives progress reports from a long computation. It cannot change the result.</summary>
public delegate void Observer(string phase, int done, int total);
