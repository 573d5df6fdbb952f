using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>Extension methods for <see cref="Framework"/>.</summary>
public static class Frameworks
{
    /// <summary>Returns the paper's number for a framework, 1 or 2, which flags, reports and checkpoints use.</summary>
    public static int Number(this Framework framework) => (int)framework + 1;
}
