using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>Lets a cancellation reach into a replicate, which may take very many steps.</summary>
internal static class CancellableLaws
{
    /// <summary>The same law, checking the token before every draw and every step.</summary>
    public static InnerLaw<TX> Cancellable<TX>(this InnerLaw<TX> law, CancellationToken token)
    {
        Rng Checked(Rng rng)
        {
            token.ThrowIfCancellationRequested();
            return rng;
        }

        return token.CanBeCanceled
            ? law with
            {
                Start = rng => law.Start(Checked(rng)),
                Exact = law.Exact is { } exact ? rng => exact(Checked(rng)) : null,
                Rows = law.Rows,
                LogDensity = law.LogDensity,
                Bulk = law.Bulk is { } bulk
                    ? bulk with
                    {
                        Fill = (rng, count, columns, stride) => bulk.Fill(Checked(rng), count, columns, stride),
                    }
                    : null,
                Kernel = law.Kernel is { } kernel ? (x, rng) => kernel(x, Checked(rng)) : null,
                Coupled = law.Coupled is { } coupled ? (x, y, rng) => coupled(x, y, Checked(rng)) : null,
            }
            : law;
    }
}
