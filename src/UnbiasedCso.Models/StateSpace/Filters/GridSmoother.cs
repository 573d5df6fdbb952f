namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Forward filtering and backward smoothing of a scalar state, by quadrature on an unbounded, evenly spaced grid. Each
/// time keeps only the window that has mass, so the work does not depend on the range of the series. It is mutable, and
/// belongs to one call.
/// </summary>
internal sealed class GridSmoother(HiddenModel model, GridLayout layout, Effort effort)
{
    // To save memory, the forward pass keeps one window in this many, and the backward pass recomputes the others.
    private const int Stretch = 1024;

    private readonly double negligible = model.Grid.Negligible;
    private readonly Dynamics dynamics = model.Dynamics;
    private readonly double[] logEvidence = new double[model.Series.Count];
    private readonly double[] bySignal = new double[effort == Effort.Value ? 0 : model.Series.Count];
    private readonly double[] equivalentNoise = new double[effort == Effort.Value ? 0 : model.Series.Count];
    private readonly Belief[] states = new Belief[effort == Effort.Value ? 0 : model.Series.Count];
    private readonly (double Noise, double Diagonal)[] bends = new (double, double)[
        effort == Effort.Curvature ? model.Series.Count : 0
    ];
    private readonly GridKernel[] kernels = GridKernel.Of(model.Dynamics, layout.Spacing, model.Grid.Reach);
    private readonly double spacing = layout.Spacing;
    private readonly double origin = layout.Origin;
    private double byScale;

    /// <summary>Smooths a series, or returns null if the grid cannot hold its states.</summary>
    public static Smoothed? Of(HiddenModel model, Effort effort) =>
        GridLayout.For(model) is { } layout ? new GridSmoother(model, layout, effort).Run() : null;

    private Smoothed? Run()
    {
        var predicted = layout.First;
        var length = model.Series.Count;
        var (starts, filtered, ranks) = (new List<GridWindow>(), new List<GridWindow>(), new List<double>());
        for (var t = 0; t < length; t++)
        {
            if (t % Stretch == 0)
            {
                starts.Add(predicted);
                filtered.Clear();
            }
            if (effort == Effort.Everything)
                ranks.Add(Rank(t, predicted));
            filtered.Add(Weigh(t, predicted));
            if (!double.IsFinite(logEvidence[t]) || filtered[^1].Points > GridLayout.MostPoints)
                return null;
            predicted = Predict(filtered[^1]);
        }
        var constant = model.Law.SumOfConstants(model.Series);
        var log = logEvidence.Sum() + constant.Log;
        byScale = constant.ByScale;
        if (effort == Effort.Value)
            return new(log);

        var (last, later) = (filtered[^1], (GridWindow?)null);
        for (var t = length - 1; t >= 0; t--)
        {
            if (filtered.Count == 0)
                for (var again = t + 1 - Stretch; again <= t; again++)
                    filtered.Add(Weigh(again, filtered is [.., var before] ? Predict(before) : starts[t / Stretch]));
            later = GoBack(t, filtered[^1], later);
            filtered.RemoveAt(filtered.Count - 1);
        }
        return new(log)
        {
            ByParameter = Score(),
            BySignal = Vec.Own(bySignal),
            EquivalentNoise = Vec.Own(equivalentNoise),
            Curvature =
                effort == Effort.Curvature
                    ? new([.. bends.Select(bend => bend.Noise)], [.. bends.Select(bend => bend.Diagonal)])
                    : null,
            Ranks = [.. ranks],
            Paths = effort == Effort.Everything ? new([.. states], Ahead(last, origin, spacing, dynamics)) : null,
        };
    }

    private static Func<int, ImmutableArray<(double, Belief)>> Ahead(
        GridWindow last,
        double origin,
        double spacing,
        Dynamics dynamics
    ) =>
        step =>
        {
            var added = dynamics.Variance * Enumerable.Range(0, step).Sum(j => Math.Pow(dynamics.Mu, 2 * j));
            double Mean(int i) => Math.Pow(dynamics.Mu, step) * (origin + spacing * (Width * last.First + i));
            return [.. last.Entries.ToArray().Select((weight, i) => (weight, new Belief(Mean(i), Math.Sqrt(added))))];
        };

    private (V Value, V Trials, V Origin) SeenAt(int time) =>
        (All(model.Series[time]), All(model.Law.TrialsAt(time)), All(origin + model.Offsets[time]));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private DensityTerms TermsAt(in (V Value, V Trials, V Origin) seen, int block) =>
        model.Law.Terms(seen.Value, seen.Trials, GridWindow.PointsOf(block, spacing) + seen.Origin);

    /// <summary>
    /// The filter's update for one observation. It records the log evidence, without the law's constant.
    /// </summary>
    [MethodImpl(HotLoop)]
    private GridWindow Weigh(int time, GridWindow predicted)
    {
        model.Stop.ThrowIfCancelled();
        if (double.IsNaN(model.Series[time]))
            return predicted.Trimmed(
                negligible * System.Numerics.Tensors.TensorPrimitives.Sum<double>(predicted.Entries)
            );
        var values = new V[predicted.Values.Length];
        var (tops, total, seen) = (All(double.NegativeInfinity), V.Zero, SeenAt(time));
        for (var i = 0; i < values.Length; i++)
            tops = Vector512.MaxNative(tops, values[i] = TermsAt(seen, predicted.First + i).Log);
        var top = double.NegativeInfinity;
        for (var lane = 0; lane < Width; lane++)
            top = Math.Max(top, tops[lane]);
        for (var i = 0; i < values.Length; i++)
            total += values[i] = predicted.Values[i] * GridWindow.Ratio(values[i] - All(top));
        var evidence = Vector512.Sum(total);
        logEvidence[time] = top + Math.Log(evidence);
        for (var i = 0; i < values.Length; i++)
            values[i] *= 1 / evidence;
        return new GridWindow(predicted.First, values).Trimmed(negligible);
    }

    private GridWindow Predict(GridWindow filtered) =>
        kernels.Aggregate(filtered, (masses, kernel) => kernel.Predict(masses));

    /// <summary>
    /// Adds one time to the sums. <paramref name="later"/> holds the likelihood of the later values at each next state,
    /// over their evidence, and the result holds the same for this time.
    /// </summary>
    [MethodImpl(HotLoop)]
    private GridWindow GoBack(int time, GridWindow filtered, GridWindow? later)
    {
        model.Stop.ThrowIfCancelled();
        var ratios =
            later is not { } next ? [.. filtered.Values.Select(_ => V.One)]
            : kernels is [var first, var second]
                ? first.PullBack(filtered, second.PullBack(first.Predict(filtered), next)).Values
            : kernels[0].PullBack(filtered, next).Values;
        var (isSeen, seen) = (!double.IsNaN(model.Series[time]), SeenAt(time));

        // The weights sum to 1 but for rounding, which a large count's terms would magnify.
        var total = V.Zero;
        for (var i = 0; i < ratios.Length; i++)
            total = Fma(filtered.Values[i], ratios[i], total);
        var scale = 1 / Vector512.Sum(total);
        if (effort == Effort.Curvature)
            bends[time] = isSeen
                ? Bend(seen, filtered.First, [.. ratios.Zip(filtered.Values, (ratio, mass) => ratio * mass * scale)])
                : (double.NaN, 0);
        var (mean, square, slope, curvature, ofScale) = (V.Zero, V.Zero, V.Zero, V.Zero, V.Zero);
        for (var i = 0; i < ratios.Length; i++)
        {
            var weight = filtered.Values[i] * (ratios[i] *= scale);
            var distance = GridWindow.PointsOf(i, spacing);
            (mean, square) = (Fma(weight, distance, mean), Fma(weight * distance, distance, square));
            if (!isSeen)
                continue;
            var terms = TermsAt(seen, filtered.First + i);
            (slope, curvature) = (Fma(weight, terms.BySignal, slope), Fma(weight, terms.Curvature, curvature));
            ofScale = Fma(weight, terms.ByScale, ofScale);
            ratios[i] *= GridWindow.Ratio(terms.Log - All(logEvidence[time]));
        }
        var centre = Vector512.Sum(mean);
        var deviation = Math.Sqrt(Math.Max(0, Vector512.Sum(square) - centre * centre));
        states[time] = new(origin + spacing * Width * filtered.First + centre, deviation);
        bySignal[time] = Vector512.Sum(slope);
        equivalentNoise[time] = isSeen ? 1 / Math.Max(Vector512.Sum(curvature), 1e-200) : double.NaN;
        byScale += isSeen ? Vector512.Sum(ofScale) : 0;
        return new(filtered.First, ratios);
    }

    /// <summary>One time's entries of the <see cref="OffsetCurvature"/>, given its smoothed masses.</summary>
    private (double Noise, double Diagonal) Bend((V Value, V Trials, V Origin) seen, int first, V[] masses)
    {
        var step = 1e-3 * spacing;
        double Mean(Func<int, V> term) => masses.Select((mass, i) => Vector512.Sum(mass * term(i))).Sum();
        V[] Scores(double shift) =>
            [.. masses.Select((_, i) => TermsAt(seen with { Origin = seen.Origin + All(shift) }, first + i).BySignal)];
        var (scores, ahead) = (Scores(0), Scores(step));
        var (centre, meanScore) = (All(Mean(i => GridWindow.PointsOf(i, spacing))), All(Mean(i => scores[i])));
        V State(int i) => GridWindow.PointsOf(i, spacing) - centre;
        V Score(int i) => scores[i] - meanScore;
        var precision = -Mean(i => Score(i) * State(i)) / Mean(i => State(i) * State(i));
        return (
            1 / double.MaxMagnitudeNumber(precision, 1e-200),
            Mean(i => (scores[i] - ahead[i]) / step - Score(i) * Score(i))
        );
    }

    /// <summary>By Fisher's identity, from the smoothing means of the steps and of the first state.</summary>
    private SeriesParameters Score()
    {
        var (first, prior) = (states[0], dynamics.FirstVariance);
        var byFirstVariance = dynamics.HasLevel
            ? 0
            : ((first.Mean * first.Mean + first.Deviation * first.Deviation) / prior - 1) / (2 * prior);
        return kernels[0].Score with { Scale = byScale } + byFirstVariance * dynamics.FirstVarianceGradient;
    }

    /// <summary>
    /// The predictive distribution function at an observation. It is NaN for the first value under a flat prior. Under
    /// a wide prior it includes the mass that was cut off below the window.
    /// </summary>
    private double Rank(int time, GridWindow predicted)
    {
        var (y, isFirst) = (model.Series[time], model.Series.Take(time).All(double.IsNaN));
        if (double.IsNaN(y) || (dynamics.HasLevel && isFirst))
            return double.NaN;
        var (rank, given) = (isFirst ? layout.MassCutOff : 0, model.Law.Rank(y, time));
        var masses = predicted.Entries;
        for (var i = 0; i < masses.Length; i++)
            if (masses[i] > 1e-12)
                rank += masses[i] * given(model.Offsets[time] + origin + spacing * (Width * predicted.First + i));
        return rank;
    }
}
