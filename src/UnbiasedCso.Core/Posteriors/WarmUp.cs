using MathNet.Numerics.Statistics;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>The pilot: four chains find the mass on their own, and then learn one metric together.</summary>
internal sealed record WarmUp(ImmutableArray<WarmChain> Chains, Whitening Whitening)
{
    private const int ClimbingRound = 16;
    private const int MostClimbingRounds = 60;
    private const int FirstRound = 40;
    private const int LongestRound = 640;
    private const double AgreedRHat = 1.1;

    public double Step => Chains.Select(chain => chain.Step).Median();

    public double Time => Chains.Select(chain => chain.Time).Median();

    /// <summary>The largest R-hat among the coordinates whose chains' means differ most.</summary>
    public double RHat
    {
        get
        {
            Moments[] each = [.. Chains.Select(chain => Moments.Of(chain.Draws.Select(draw => draw.X)))];
            var between = Moments.Of(each.Select(chain => chain.Mean)).Variance;
            var within = Moments.Of(each.Select(chain => chain.Variance)).Mean;
            return Enumerable
                .Range(0, between.Count)
                .OrderByDescending(i => between[i] / within[i])
                .Take(5)
                .Select(i =>
                    Convergence.Of([
                        .. Chains.Select(chain => Vec.Tabulate(chain.Draws.Length, t => chain.Draws[t].X[i])),
                    ])
                )
                .Max(result =>
                    result.Match(
                        found => double.IsNaN(found.RHat) ? double.PositiveInfinity : found.RHat,
                        _ => double.PositiveInfinity
                    )
                );
        }
    }

    public bool Agrees => RHat < AgreedRHat && !Chains.Any(chain => chain.IsClimbing);

    public static Rand<WarmUp> Run(Func<Vec, (double Value, Vec Gradient)> density, Phase start) =>
        Rand.Using(random =>
        {
            var near = random.Next(Draw.Normals(start.X.Count)).Times(start.X.Map(x => 1 + Math.Abs(x)));
            var far = random.Next(Draw.Normals(start.X.Count)).Times(start.X.Map(x => 3 + Math.Abs(x)));
            Vec[] offsets = [0 * near, near, -1 * near, far];
            var climbed = offsets.Select(offset => random.Next(Climb(density, Towards(start, offset)))).ToArray();

            // A chain that has found next to no mass starts again where another is.
            var best = climbed.MaxBy(one => one.LogMass)!;
            var kept = climbed.Where(one => one.LogMass >= best.LogMass - 12 - start.X.Count / 5.0).ToArray();
            var warm = new WarmUp([.. offsets.Select((_, i) => kept[i % kept.Length].Chains[0])], best.Whitening);
            for (var length = FirstRound; ; length *= 2)
            {
                warm = random.Next(warm.Round(density, length));
                if (length >= LongestRound || (length > FirstRound && warm.Agrees && warm.IsBrisk(length)))
                    return warm;
                warm = warm.Refitted(mayBeDense: start.X.Count <= 100 || warm.Time > 8 * warm.Step);
            }
        });

    /// <summary>The density at the draws times the volume that they fill.</summary>
    private double LogMass => Chains[0].MeanLog + Whitening.LogVolume;

    /// <summary>Whether paths are short, or a better metric is not to be expected from more draws.</summary>
    private bool IsBrisk(int length) => Time < 24 * Step || length > Whitening.Scales.Count;

    /// <summary>A point along the offset at which the density is valid.</summary>
    private static Phase Towards(Phase start, Vec offset) =>
        Enumerable
            .Range(0, 40)
            .Select(halvings => start.Of.At(start.X + Math.Pow(0.5, halvings) * offset))
            .FirstOrDefault(at => at.IsValid, start);

    private static Rand<WarmUp> Climb(Func<Vec, (double Value, Vec Gradient)> density, Phase start) =>
        Rand.Using(random =>
        {
            var warm = new WarmUp(
                [WarmChain.From(start)],
                new(start.Gradient.Map(slope => 1 / Math.Sqrt(1 + Math.Abs(slope))))
            );
            for (var round = 0; round < MostClimbingRounds; round++)
            {
                var before = warm;
                warm = random.Next(warm.Round(density, ClimbingRound)).Refitted(mayBeDense: start.X.Count <= 8);
                var chain = warm.Chains[0];
                var hasRisen = chain.MeanLog - before.Chains[0].MeanLog > 1 + Math.Sqrt(start.X.Count);
                var hasRescaled = warm
                    .Whitening.Scales.Over(before.Whitening.Scales)
                    .Any(ratio => ratio is > 4 or < 0.25);
                if (round > 0 && !chain.IsClimbing && !hasRisen && !hasRescaled)
                    break;
            }
            return warm;
        });

    private Rand<WarmUp> Round(Func<Vec, (double Value, Vec Gradient)> density, int length)
    {
        var dynamics = new Dynamics(density, Whitening);
        return Rand.Using(random =>
            this with
            {
                Chains = [.. Chains.Select(chain => random.Next(chain.Round(dynamics, length)))],
            }
        );
    }

    private WarmUp Refitted(bool mayBeDense) =>
        WhiteningFit.Of(Chains.Select(chain => chain.Draws), Whitening, mayBeDense) is var fit
        && fit.Scales.All(scale => scale is > 1e-100 and < 1e100)
            ? this with
            {
                Whitening = fit,
            }
            : this;
}
