using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The highest maximum that was found.</summary>
/// <param name="Likelihood">The likelihood that it is a maximum of: at σ = 0, the Gaussian one.</param>
/// <param name="Top">The maximum.</param>
internal sealed record Maximum(SeriesLikelihood Likelihood, LocalMaximum Top)
{
    /// <summary>The parameters and the objective on the way up from the best start, and last at the maximum.</summary>
    public ImmutableArray<(SeriesParameters At, double Value)> Trace { get; init; } = [];

    /// <summary>Each noise model's own maximum, if there are several.</summary>
    public ImmutableArray<ModelMaximum> Models { get; init; } = [];

    /// <summary>The rough ends of all the climbs, highest first. Some may be other local maxima.</summary>
    public ImmutableArray<Maximum> Rivals { get; init; } = [];

    /// <summary>
    /// The points of the noise models' own maxima. In a long series, each is near a local maximum of their average.
    /// </summary>
    public ImmutableArray<Maximum> OwnTops { get; init; } = [];

    public Boundary Boundary => double.IsFinite(Top.Gap) ? Likelihood.Coordinates.BoundaryAt(Top.At) : Boundary.None;

    /// <summary>Whether a coordinate is on a bound, or means nothing there. It then has no standard error.</summary>
    public bool IsHeld(int axis) =>
        Top.At[axis] <= Likelihood.Lower[axis]
        || Top.At[axis] >= Likelihood.Upper[axis]
        || (axis == 0 && Likelihood.Coordinates.IsStateless(Top.At));
}

/// <summary>Maximises a likelihood from several starts, and also tries the boundaries of the parameter space.</summary>
internal static class MaximumSearch
{
    private const int MostSteps = 60;

    // The remaining gain at which an ascent stops: RoughGap if it is only compared with others, and FinalGap for the
    // last one.
    private const double RoughGap = 1e-3;
    private const double FinalGap = 1e-8;

    // A boundary point whose log likelihood is within this of the maximum counts as equally good.
    private const double Level = 0.002;

    // An interior maximum also gives a standard error for σ, so σ = 0 is preferred only if it is this much higher.
    private const double EdgeMargin = 0.05;

    // The grid's work grows as Σ / σ², so σ² / Σ may go below the first ratio only if the search ends on that bound.
    private const double UsualLeastRatio = 0.15 * 0.15;
    private const double LeastGridRatio = 0.03 * 0.03;

    // The paper's model needs a positive σ, so an autoregression's stops at a millionth of √Σ.
    private const double NoNoise = 1e-12;

    /// <summary>A search that is stopped early gives its highest point, with no curvature and no boundary.</summary>
    public static Fin<Maximum> Run(SeriesLikelihood given, IExecutor executor, Observer? observer = null)
    {
        var needsGrid = given.HasSigma && !given.IsGaussian;
        var likelihood = needsGrid ? WithLeastRatio(given, UsualLeastRatio) : Noiseless(given);
        Vec[] starts = [.. Starts.Of(likelihood, observer)];
        if (starts.Length == 0)
            return new Failure(FailureKind.WorkLimit, "The likelihood cannot be computed at any start.");
        var rough = AscentOf(likelihood) with { Tolerance = RoughGap };
        ImmutableArray<Vec> PathFrom(int start)
        {
            observer?.Invoke("searching", start, starts.Length);
            return [.. rough.From(starts[start], MostSteps).Path.Select(step => Vec.Of([step.Value, .. step.At]))];
        }

        var paths = executor
            .Map(starts.Length, PathFrom, Codec.Vector.Many())
            .Select(path => path.Select(step => (At: Vec.Of(step.Span[1..]), Value: step[0])).ToArray())
            .Select(path => (Path: path, End: LocalMaximum.Unfinished(path[^1].At, path[^1].Value)))
            .OrderByDescending(one => one.End.Value)
            .ToArray();
        var own = OwnMaxima(likelihood, paths[0].End.At, executor);

        // If the average is higher at a model's own maximum than at the best end, a climb from there ends higher.
        var better = own.Select(model => model.Average)
            .OrderByDescending(top => top.Value)
            .Take(1)
            .Where(top => top.Value > paths[0].End.Value)
            .Select(top => rough.From(top.At, MostSteps));
        Maximum[] ends = [.. better.Concat(paths.Select(one => one.End)).Select(end => new Maximum(likelihood, end))];
        var best = likelihood.Stop.MustStop() ? ends[0] : Highest(ends, starts, needsGrid, observer);
        var top = likelihood.Stop.HasStopped
            ? LocalMaximum.Unfinished(best.Top.At, best.Top.Value)
            : Observed(best, executor);
        return new Maximum(best.Likelihood, top)
        {
            Models = [.. own.Select(model => model.Alone)],
            OwnTops = [.. own.Select(model => new Maximum(likelihood, model.Average))],
            Rivals = [.. ends],
            Trace =
            [
                .. paths[0].Path.Select(step => (likelihood.Coordinates.Decode(step.At), step.Value)),
                (best.Likelihood.Coordinates.Decode(top.At), top.Value),
            ],
        };
    }

    public static BoxAscent AscentOf(SeriesLikelihood likelihood) =>
        new(likelihood.Value, likelihood.Derivatives, likelihood.Lower, likelihood.Upper)
        {
            Tolerance = FinalGap,
            Resolution = likelihood.IsGaussian ? 0 : RoughGap,
            LongestMoves = at => at.Map(_ => 2),
            Stop = likelihood.Stop,
        };

    /// <summary>The highest point with σ = 0, where all noise models are the Gaussian one.</summary>
    public static Maximum WithoutNoise(SeriesLikelihood likelihood, IEnumerable<Vec> starts)
    {
        var gaussian = Noiseless(likelihood.Under(Noise.Gaussian));
        var axis = gaussian.Coordinates.Axes.IndexOf(Parameter.Scale);
        var ascent = AscentOf(gaussian).Fixing(gaussian.Lower, [axis]);
        return new(
            gaussian,
            starts
                .Select(start => ascent.From(likelihood.Translated(start, gaussian), MostSteps))
                .MaxBy(top => top.Value)!
        );
    }

    /// <summary>
    /// Moves each parameter to its boundary if the likelihood is as high there, and maximises over the others with it
    /// fixed.
    /// </summary>
    public static Maximum OnEdges(Maximum found)
    {
        var (likelihood, top) = (found.Likelihood, found.Top);
        var axes = likelihood.Coordinates.Axes;
        var held = Enumerable.Range(0, axes.Length).Where(found.IsHeld).ToList();
        int[] variances = [.. Enumerable.Range(0, axes.Length).Where(axis => axes[axis] != Parameter.Mu)];
        var hasMu = variances[0] > 0;
        foreach (var axis in hasMu ? [.. variances, 0] : variances)
        {
            var edge = axes[axis] == Parameter.Mu ? Math.CopySign(likelihood.Upper[0], top.At[0]) : 0;
            var isStateless = hasMu && (axis == 1 || likelihood.Coordinates.IsStateless(top.At));
            var moved = isStateless ? top.At.With(axis, edge).With(0, 0) : top.At.With(axis, edge);
            if (held.Contains(axis) || !(likelihood.Value(moved) >= found.Top.Value - Level))
                continue;
            held.AddRange(isStateless ? [axis, 0] : [axis]);
            top = AscentOf(likelihood).Fixing(moved, held).From(moved, MostSteps);
        }
        return found with { Top = top };
    }

    /// <summary>The same point with the observed information, of which a search has only an approximation.</summary>
    public static LocalMaximum Observed(Maximum found, IExecutor executor)
    {
        var ascent = AscentOf(found.Likelihood)
            .Fixing(found.Top.At, Enumerable.Range(0, found.Top.At.Count).Where(found.IsHeld));
        return (ascent with { Derivatives = at => found.Likelihood.Observed(at, executor) }).From(found.Top.At, 0);
    }

    private static SeriesLikelihood WithLeastRatio(SeriesLikelihood likelihood, double ratio) =>
        likelihood with
        {
            Coordinates = likelihood.Coordinates with { LeastRatio = ratio, LeastScale = 0 },
        };

    /// <summary>The likelihood with σ free to reach zero.</summary>
    private static SeriesLikelihood Noiseless(SeriesLikelihood likelihood) =>
        WithLeastRatio(likelihood, likelihood.HasSigma && !likelihood.Coordinates.Dynamics.HasLevel ? NoNoise : 0);

    /// <summary>Refines the best end of a climb, and compares it with the best point that has no noise.</summary>
    private static Maximum Highest(Maximum[] ends, Vec[] starts, bool needsGrid, Observer? observer)
    {
        var likelihood = ends[0].Likelihood;

        // The last steps gain far less than a change of grid does, so they keep to one grid.
        Maximum Refined(Maximum end)
        {
            var ascent = AscentOf(end.Likelihood.Around(end.Top.At).OnGridOf(end.Top.At, GridPrecision.Search));
            return OnEdges(end with { Top = (ascent with { Observer = observer }).From(end.Top.At, MostSteps) });
        }
        var best = Refined(ends[0]);
        if (!likelihood.HasSigma)
            return best;

        bool IsNoisy(Maximum end) => !end.Likelihood.Coordinates.IsZero(end.Top.At, Parameter.Scale);
        var noiseless = OnEdges(WithoutNoise(likelihood, starts));
        if (
            needsGrid && ends.FirstOrDefault(end => !IsNoisy(end) && end.Top.Value > best.Top.Value - 3) is { } pressing
        )
            best = WithLessNoise(pressing, Math.Max(best.Top.Value, noiseless.Top.Value) + Level) ?? best;
        var isStateless = best.Likelihood.Coordinates.IsStateless(best.Top.At);
        if (!(noiseless.Top.Value >= best.Top.Value + (isStateless ? Level : -Level)))
            return best;
        return ends.Where(end => IsNoisy(end) && end.Top.Value > noiseless.Top.Value - EdgeMargin)
            .Select(Refined)
            .FirstOrDefault(inside =>
                inside.Boundary == Boundary.None
                && Curvature.Of(inside.Top.Information, inside.IsHeld).CovarianceRoot is not null
            )
            ?? noiseless;
    }

    /// <summary>
    /// Searches below the usual lower bound on σ, for a maximum above a given log likelihood. That search is expensive,
    /// so it runs only if one trial point already exceeds that value.
    /// </summary>
    private static Maximum? WithLessNoise(Maximum pressing, double height)
    {
        var finer = WithLeastRatio(pressing.Likelihood, LeastGridRatio);
        var halved = WithLeastRatio(finer, UsualLeastRatio / 4).Translated(pressing.Top.At, finer);
        var near = WithLeastRatio(pressing.Likelihood.Around(pressing.Top.At), LeastGridRatio);
        if (!(near.Value(halved) > height))
            return null;
        var ascent = AscentOf(near) with { Tolerance = RoughGap };
        return new(finer, ascent.From(halved, MostSteps / 4));
    }

    /// <summary>Each noise model's own maximum, and the average of all the models at the same point.</summary>
    private static (ModelMaximum Alone, LocalMaximum Average)[] OwnMaxima(
        SeriesLikelihood likelihood,
        Vec start,
        IExecutor executor
    )
    {
        if (likelihood.Models.Length == 1 || likelihood.Stop.MustStop())
            return [];
        Vec Climbed(int model)
        {
            var alone = likelihood.Under(likelihood.Models[model]);
            var top = (AscentOf(alone) with { Tolerance = RoughGap }).From(start, MostSteps);
            return [top.Value, likelihood.Value(top.At), .. top.At];
        }
        (ModelMaximum, LocalMaximum) Read(Noise noise, Vec top)
        {
            var at = Vec.Of(top.Span[2..]);
            var sigma = Math.Sqrt(likelihood.Coordinates.Decode(at).Scale);
            return (new(noise, top[0], sigma), LocalMaximum.Unfinished(at, top[1]));
        }
        return [.. likelihood.Models.Zip(executor.Map(likelihood.Models.Length, Climbed, Codec.Vector), Read)];
    }
}
