namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The 95% intervals of a fit's parameters. A coefficient's is Wald's. Any other is the range of the parameter over the
/// points that a likelihood-ratio test does not reject, since the likelihood of μ or of a variance is skewed.
/// </summary>
internal static class ParameterIntervals
{
    private const double Quantile = 1.959963984540054;
    private const double Drop = Quantile * Quantile / 2;
    private const int MostSteps = 8;

    /// <summary>
    /// The range of each parameter that is not a coefficient, over the surroundings of every known local maximum that
    /// is high enough. A limit that could not be found is NaN.
    /// </summary>
    /// <param name="maximum">The maximum, and its rivals.</param>
    /// <param name="asked">The model that was asked for.</param>
    /// <param name="sampled">For a fit by chains, the profile at the point that they found.</param>
    /// <param name="estimate">If the likelihood is an approximation, the true maximum, to which it is shifted.</param>
    public static (Vec Lower, Vec Upper) Of(
        Maximum maximum,
        SeriesLikelihood asked,
        Profile? sampled = null,
        Vec? estimate = null
    )
    {
        var (height, axes) = (maximum.Top.Value - Drop, asked.Coordinates.Axes);
        var shift = estimate - maximum.Top.At ?? 0 * maximum.Top.At;
        (Vec Lower, Vec Upper) none = (
            [.. axes.Select(_ => double.PositiveInfinity)],
            [.. axes.Select(_ => double.NegativeInfinity)]
        );
        bool IsNew(Maximum one, (Vec Lower, Vec Upper) known) =>
            one.Top.Value > height && Joined(known, Values(one.Likelihood, one.Top.At, shift)) != known;
        var first = sampled?.Height > height ? Widened(none, sampled, height, shift) : none;
        var range = maximum
            .Rivals.Prepend(maximum)
            .Concat(maximum.OwnTops)
            .Concat(maximum.Rivals.Take(1).Where(_ => axes[0] == Parameter.Mu).Select(WithoutState))
            .Where(one => sampled is null && one.Likelihood.IsGaussian == asked.IsGaussian)
            .Aggregate(first, (known, one) =>
                IsNew(one, known) ? Widened(known, Profile.Of(one), height, shift) : known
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
            range = Widened(range, profile, height, shift);
        }
        if (estimate is { } at)
            range = Joined(range, Values(maximum.Likelihood, at, 0 * shift));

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
        Vec shift
    )
    {
        if (profile is null)
            return Joined(known, known.Lower.Map(_ => double.NaN));
        (Vec, Vec) Walked((Vec Lower, Vec Upper) range, (int Axis, int Side) walk) =>
            profile.Limit(walk.Axis, walk.Side, height) is { } limit
                ? Joined(range, Values(profile.Likelihood, limit, shift))
            : walk.Side < 0 ? (range.Lower.With(walk.Axis, double.NaN), range.Upper)
            : (range.Lower, range.Upper.With(walk.Axis, double.NaN));
        return Enumerable
            .Range(0, known.Lower.Count)
            .SelectMany(axis => new[] { (axis, -1), (axis, 1) })
            .Aggregate(known, Walked);
    }

    private static (Vec Lower, Vec Upper) Joined((Vec Lower, Vec Upper) range, Vec values) =>
        ([.. range.Lower.Zip(values, Math.Min)], [.. range.Upper.Zip(values, Math.Max)]);

    /// <summary>The parameters at a shifted point. A bound of the search stands for the end of their range.</summary>
    private static Vec Values(SeriesLikelihood likelihood, Vec at, Vec shift)
    {
        var (lower, upper) = (likelihood.Lower, likelihood.Upper);
        var moved = Vec.Tabulate(at.Count, i =>
            at[i] <= lower[i] || at[i] >= upper[i] ? at[i] : Math.Clamp(at[i] + shift[i], lower[i], upper[i])
        );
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
