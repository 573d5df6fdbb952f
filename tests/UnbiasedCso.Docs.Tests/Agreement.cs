using UnbiasedCso.Core;

namespace Manual;

internal static class Agreement
{
    /// <summary>4.5 standard errors are passed by chance once in 150,000 times.</summary>
    public static void Within(Vec expected, Vec found, Vec standardError)
    {
        Assert.True(standardError.IsFinite, "An infinite error would agree with anything.");
        Assert.All(expected.Index(), entry =>
            Assert.InRange((found[entry.Index] - entry.Item) / standardError[entry.Index], -4.5, 4.5)
        );
    }
}
