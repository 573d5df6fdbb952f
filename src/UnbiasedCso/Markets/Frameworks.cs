using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

internal static class Frameworks
{
    /// <summary>The paper's number for a framework, which flags, reports and checkpoints use.</summary>
    public static int Number(this Framework framework) => (int)framework + 1;
}
