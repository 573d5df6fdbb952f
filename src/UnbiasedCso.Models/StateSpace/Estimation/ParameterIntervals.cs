namespace UnbiasedCso.Models.StateSpace;

/// <summary>A local maximum of a likelihood that only chains can estimate.</summary>
/// <param name="Rough">Its place, with a height that errs on the high side.</param>
/// <param name="Profile">Measures its height and its surroundings, which is costly.</param>
internal sealed record SampledMaximum(Maximum Rough, Func<Profile> Profile)
{
    /// <summary>Whether it is no mere repeat of another, and so is profiled even inside the known intervals.</summary>
    public bool IsDistinct { get; init; }
}

/// <summary>How the true likelihood differs from an approximation that is profiled in its place.</summary>
/// <param name="Shift">The true maximiser, less the approximation's.</param>
/// <param name="FallAt">How far the true log likelihood at a point is below its maximum, with a standard error.</param>
internal sealed record Correction(Vec Shift, Func<Vec, (double Fall, double Error)>? FallAt = null);

/// <summary>
/// The 95% intervals of a fit's parameters. A coefficient's is Wald's. Any other is the range of the parameter over the
/// points that a likelihood-ratio test does not reject, since the likelihood of μ or of a variance is skewed.
/// </summary>
internal static class ParameterIntervals
{
    private const double Quantile = 1.959963984540054;
    private const double Drop = Quantile * Quantile / 2;
    private const int MostSteps = 8;

    // A limit of an approximation stands if the true fall there is within its error and this much of the wanted one.
    private const double Slack = 0.15;

    // Otherwise the approximation's profile is followed further down, by at most this factor in each of a few rounds.
    private const double MostDeepening = 3;
    private const int MostRounds = 8;

    /// <summary>
    /// The range of each parameter that is not a coefficient, over the surroundings of every known local maximum that
    /// is high enough. A limit that could not be found is NaN.
    /// </summary>
    /// <param name="maximum">The maximum, and its rivals.</param>
    /// <param name="asked">The model that was asked for.</param>
    /// <param name="sampled">For a fit by chains, the maxima that they found.</param>
    /// <param name="correction">If the likelihood is an approximation, what is known of the true one.</param>
    public static (Vec Lower, Vec Upper) Of(
        Maximum maximum,
        SeriesLikelihood asked,
        IEnumerable<SampledMaximum>? sampled = null,
        Correction? correction = null
    )
    {
        var (height, axes) = (maximum.Top.Value - Drop, asked.Coordinates.Axes);
        var moved = correction ?? new(0 * maximum.Top.At);
        (Vec Lower, Vec Upper) none = (
            [.. axes.Select(_ => double.PositiveInfinity)],
            [.. axes.Select(_ => double.NegativeInfinity)]
        );
        bool IsNew(Maximum one, (Vec Lower, Vec Upper) known) =>
            one.Top.Value > height && Joined(known, Values(one.Likelihood, one.Top.At, moved.Shift)) != known;
        var first = (sampled ?? []).Aggregate(none, (known, one) =>
            (one.IsDistinct ? one.Rough.Top.Value > height : IsNew(one.Rough, known))
            && one.Profile() is var own
            && own.Height > height
                ? Widened(known, own, height, moved)
                : known
        );
        var range = maximum
            .Rivals.Prepend(maximum)
            .Concat(maximum.OwnTops)
            .Concat(maximum.Rivals.Take(1).Where(_ => axes[0] == Parameter.Mu).Select(WithoutState))
            .Where(one => sampled is null && one.Likelihood.IsGaussian == asked.IsGaussian)
            .Aggregate(first, (known, one) =>
                IsNew(one, known) ? Widened(known, Profile.Of(one), height, moved) : known
            );

        // The grid and the chains keep σ positive, so σ = 0 is profiled apart, by the Kalman filter. If they know no
        // point that is high enough, σ is freed too: Gaussian noise allows a larger σ than heavier tails do.
        if (
            asked.HasSigma
            && MaximumSearch.WithoutNoise(maximum.Likelihood, [maximum.Top.At]) is var noiseless
            && (asked.IsGaussian ? IsNew(noiseless, range) : noiseless.Top.Value > height)
        )
        {
            var profile = Profile.Of(noiseless);
            if (profile is not null && !asked.IsGaussian && range != none)
                profile = profile with { Upper = profile.Upper.With(axes.IndexOf(Parameter.Scale), 0) };
            range = Widened(range, profile, height, moved);
        }
        if (correction is not null)
            range = Joined(range, Values(maximum.Likelihood, maximum.Top.At + moved.Shift, 0 * moved.Shift));

        // An autoregression with no variance may have any μ.
        return axes[0] == Parameter.Mu && range.Lower[1] == 0
            ? (range.Lower.With(0, -1), range.Upper.With(0, 1))
            : range;
    }

    /// <summary>Adds the intervals to an inference, given those that <see cref="Of"/> found.</summary>
    public static SeriesInference WithIntervals(
        this SeriesInference inference,
        SeriesLikelihood likelihood,
        (Vec Lower, Vec Upper) profiled
    )
    {
        Vec Limits(Vec known, int side) =>
            [
                .. likelihood.OutputOrder.Select(
                    (axis, i) =>
                        axis < known.Count
                            ? known[axis]
                            : inference.Estimate[i] + side * Quantile * inference.StandardError[i]
                ),
            ];
        return inference with { Lower = Limits(profiled.Lower, -1), Upper = Limits(profiled.Upper, 1) };
    }

    /// <summary>
    /// The best model whose autoregression is always zero. The likelihood is level around it, so no walk leads there.
    /// </summary>
    private static Maximum WithoutState(Maximum near)
    {
        var (likelihood, coordinates) = (near.Likelihood, near.Likelihood.Coordinates);
        var values = coordinates.Decode(near.Top.At);
        var own = coordinates.Encode(values with { Mu = 0, Variance = 0, Scale = values.Scale + values.Variance });
        Vec start = [.. own, .. near.Top.At.Span[own.Count..]];
        var ascent = MaximumSearch.AscentOf(likelihood).Fixing(start, [0, 1]) with { Tolerance = 0.01 };
        return new(likelihood, ascent.From(start, MostSteps));
    }

    private static (Vec Lower, Vec Upper) Widened(
        (Vec Lower, Vec Upper) known,
        Profile? profile,
        double height,
        Correction correction
    )
    {
        if (profile is null)
            return Joined(known, known.Lower.Map(_ => double.NaN));
        (Vec, Vec) Walked((Vec Lower, Vec Upper) range, (int Axis, int Side) walk) =>
            Limit(profile, walk, height, correction) is { } limit
                ? Joined(range, Values(profile.Likelihood, limit, correction.Shift))
            : walk.Side < 0 ? (range.Lower.With(walk.Axis, double.NaN), range.Upper)
            : (range.Lower, range.Upper.With(walk.Axis, double.NaN));
        return Enumerable
            .Range(0, known.Lower.Count)
            .SelectMany(axis => new[] { (axis, -1), (axis, 1) })
            .Aggregate(known, Walked);
    }

    /// <summary>
    /// A profile's limit, moved outwards until the true likelihood has fallen enough too. The variational bound is
    /// looser at larger variances, so for sparse counts it falls much faster than the truth.
    /// </summary>
    private static Vec? Limit(Profile profile, (int Axis, int Side) walk, double height, Correction correction)
    {
        var bound = (walk.Side < 0 ? profile.Likelihood.Lower : profile.Upper)[walk.Axis];
        for (var (round, drop) = (0, Drop); round < MostRounds && double.IsFinite(drop); round++)
        {
            var limit = profile.Limit(walk.Axis, walk.Side, height - (drop - Drop));
            if (limit is not { } at || at[walk.Axis] == bound || correction.FallAt is null)
                return limit;
            var (fall, error) = correction.FallAt(Shifted(profile.Likelihood, at, correction.Shift));
            if (fall + error >= Drop - Slack)
                return limit;
            drop *= Drop / Math.Max(fall, Drop / MostDeepening);
        }
        return null;
    }

    /// <summary>A shifted point within the bounds. A coordinate that is on a bound stays there.</summary>
    private static Vec Shifted(SeriesLikelihood likelihood, Vec at, Vec shift)
    {
        var (lower, upper) = (likelihood.Lower, likelihood.Upper);
        return Vec.Tabulate(at.Count, i =>
            at[i] <= lower[i] || at[i] >= upper[i] ? at[i] : Math.Clamp(at[i] + shift[i], lower[i], upper[i])
        );
    }

    private static (Vec Lower, Vec Upper) Joined((Vec Lower, Vec Upper) range, Vec values) =>
        ([.. range.Lower.Zip(values, Math.Min)], [.. range.Upper.Zip(values, Math.Max)]);

    /// <summary>The parameters at a shifted point. A bound of the search stands for the end of their range.</summary>
    private static Vec Values(SeriesLikelihood likelihood, Vec at, Vec shift)
    {
        var (lower, upper, moved) = (likelihood.Lower, likelihood.Upper, Shifted(likelihood, at, shift));
        var values = likelihood.Parameters(moved);
        return
        [
            .. likelihood.Coordinates.Axes.Select(
                (axis, i) =>
                    moved[i] <= lower[i] ? (axis == Parameter.Mu ? -1 : 0)
                    : moved[i] >= upper[i] ? (axis == Parameter.Mu ? 1 : double.PositiveInfinity)
                    : values[i]
            ),
        ];
    }
}
