using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>How frameworks are named.</summary>
public static class Frameworks
{
    /// <summary>The paper's number for a framework, which flags, reports and checkpoints use.</summary>
    public static int Number(this Framework framework) => (int)framework + 1;
}
