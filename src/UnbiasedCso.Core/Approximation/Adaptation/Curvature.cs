using UnbiasedCso.Core.Numerics;
using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Updates the dense metric to the Hessian, which is measured along the metric's current axes by central differences on
/// common random numbers. The probe points obey the constraints, so curvature is measured only in the directions that
/// the active constraints leave free.
/// </summary>
internal static class Curvature
{
    // The relative error wanted of each eigenvalue. The answer's standard errors are wrong by about as much.
    private const double WantedError = 0.1;

    // An eigenvalue counts as positive, or as negative, this many standard errors from zero.
    private const double Significance = 3;

    // An eigenvalue that is not significant is raised to this many standard errors, which damps the steps along it.
    private const double Damping = 2;

    // The floor on a whitened eigenvalue, which lets an axis grow at most a hundredfold in an epoch.
    private const double LeastEigenvalue = 1e-4;

    // A whitened eigenvalue below this is zero but for rounding.
    private const double Rounding = 1e-9;

    /// <summary>The whitened Hessian's eigenvectors and eigenvalues, with the standard errors of the latter.</summary>
    private sealed record Spectrum(Vec[] Vectors, Vec Values, Vec Errors)
    {
        public double WorstError =>
            Errors.Zip(Values, (error, value) => error / Math.Max(Math.Abs(value), 1e-300)).Max();

        /// <summary>The worst relative error before any pooling.</summary>
        public double OwnError { get; } =
            Errors.Zip(Values, (error, value) => error / Math.Max(Math.Abs(value), 1e-300)).Max();

        /// <summary>The largest relative change from the present metric that noise does not explain.</summary>
        public double Change =>
            Errors.Zip(Values, (error, value) => (Math.Abs(value - 1) - Significance * error) / Math.Abs(value)).Max();

        /// <summary>
        /// Pools this measurement with the current metric, whose whitened eigenvalues are all 1, by inverse-variance
        /// weights. If the two differ significantly, this measurement is returned unchanged.
        /// </summary>
        public Spectrum PooledWith(double earlierError)
        {
            var both = Errors.Map(error => double.Hypot(error, earlierError));
            if (
                !both.IsFinite
                || Enumerable.Range(0, both.Count).Any(j => Math.Abs(Values[j] - 1) >= Significance * both[j])
            )
                return this;
            var weights = both.Map(error => Pow(earlierError / error, 2));
            return this with
            {
                Values = Values.Zip(weights, (value, weight) => double.Lerp(1, value, weight)),
                Errors = Errors.Times(weights.Map(Math.Sqrt)),
            };
        }
    }

    /// <summary>
    /// A diagonal metric cannot tell a flat direction from a merely ill-conditioned one. This measures the Hessian from
    /// as few draws as will do, and gives the dense tuning if that Hessian is positive definite.
    /// </summary>
    public static Tuning? Promoted(DrawSource source, SolverState state)
    {
        if (state.Tuning.Metric.IsDense || state.Parameter.Count > Schedule.LargestDense)
            return null;
        var dense = state with { Size = 0, Tuning = state.Tuning with { Metric = state.Tuning.Metric.ToDense() } };
        return Measure(source, dense) is { Shape: Shape.Doubtful or Shape.Determined } found ? found : null;
    }

    public static Tuning Measure(DrawSource source, SolverState state)
    {
        var (k, metric) = (state.Parameter.Count, state.Tuning.Metric);
        var fewest = Math.Max(Schedule.PilotDraws, 8 * k);
        var most = Math.Max(fewest, state.Size / (4 * k));
        if (Probes.Around(source, state, most) is not { } probes)
            return state.Tuning with { Shape = Shape.Doubtful };

        // Once the answer has settled, the current metric is an earlier measurement of the same Hessian, and is pooled
        // in.
        var earlier = state.Estimate is null ? double.PositiveInfinity : state.Tuning.CurvatureError;
        Spectrum? From(long draws) => Differences(source, state, probes, draws)?.PooledWith(earlier);

        // A smooth gradient can be differenced over a narrow interval with few draws. A discontinuous one needs many
        // draws, and an interval of several standard errors.
        var first = probes.IsSmooth ? Math.Max(fewest, most / 32) : most;
        var spectrum = From(first);

        // An epoch is wasted if its Hessian is not significantly positive definite, so more draws are allowed while
        // that is in doubt than after a check has passed.
        var allowed =
            !state.Pool.IsEmpty ? most / 2
            : probes.IsSmooth && state.Tuning.Shape >= Shape.Doubtful ? 3 * most
            : most;
        if (spectrum is { WorstError: > WantedError } && allowed > first)
            spectrum = From((long)Math.Min(allowed, 1.2 * first * Pow(spectrum.OwnError / WantedError, 2)));
        if (spectrum is null)
            return state.Tuning with { Shape = Shape.Doubtful };

        var (vectors, values, errors) = spectrum;
        bool IsFlat(int j) => values[j] <= Math.Max(Significance * errors[j], LeastEigenvalue);
        double Damped(int j) =>
            Math.Max(
                Math.Max(Math.Abs(values[j]), Damping * errors[j]),
                IsFlat(j) && probes.IsTooLong(state.Region, metric.Move(vectors[j])) ? 1 : LeastEigenvalue
            );
        var updated = metric.Updated(vectors, Vec.Tabulate(k, Damped));
        var flat = Enumerable.Range(0, k).Where(IsFlat);
        return state.Tuning with
        {
            Metric = updated,
            Shape =
                !flat.Any() ? Shape.Determined
                : values.Min() > Rounding ? Shape.Doubtful
                : flat.Any(j => values[j] < -Math.Max(Significance * errors[j], LeastEigenvalue)) ? Shape.Saddle
                : Shape.Flat,
            FlatDirections = [.. flat.Select(j => updated.Axes[j])],
            Smoothness = probes.Smoothness,
            Noise = probes.Noise,

            // A smooth Hessian that keeps changing as the answer settles is vanishing there, as that of ξ⁴ does.
            CurvatureError = Math.Max(
                spectrum.WorstError,
                probes.IsSmooth && !state.Pool.IsEmpty ? spectrum.Change : 0
            ),
            Roughness = probes.IsSmooth ? 0 : probes.Roughness(source, state),
        };
    }

    /// <summary>
    /// Estimates the whitened Hessian as I + Dᵀ(Y − D), where D holds the whitened moves and Y the whitened changes of
    /// the gradient. Without constraints D = I, and the estimate is Y. Along a direction that the constraints block, it
    /// leaves the metric unchanged.
    /// </summary>
    private static Spectrum? Differences(DrawSource source, SolverState state, Probes probes, long draws)
    {
        var (k, metric) = (state.Parameter.Count, state.Tuning.Metric);
        var pairs = probes.Pairs;
        var sample = source.Take(state, draws, draw =>
        {
            draw.Reweights = probes.Smoothness == Smoothness.IfReweighted;
            return VecAlgebra.Join([.. pairs.Select(pair => draw.Gradient(pair.Ahead) - draw.Gradient(pair.Behind))]);
        });
        if (!sample.IsUsable)
            return null;

        var moves = pairs.Select(pair => metric.Coordinates(pair.Ahead - pair.Behind) / pair.Distance).ToArray();
        Vec[] Residuals(Vec changes) =>
            [.. pairs.Select((pair, j) => metric.Whiten(changes.Slice(j * k, k)) / pair.Distance - moves[j])];
        Vec[] Hessian(Vec changes)
        {
            // Each entry is taken mostly from the wider of its two probes, which has the less noise.
            var residuals = Residuals(changes);
            double Share(int i, int j) => 1 / (1 + Pow(pairs[i].Distance / pairs[j].Distance, 2));
            double Entry(int i, int j) =>
                (i == j ? 1 : 0) + double.Lerp(moves[j].Dot(residuals[i]), moves[i].Dot(residuals[j]), Share(i, j));
            return [.. Enumerable.Range(0, k).Select(j => Vec.Tabulate(k, i => Entry(i, j)))];
        }

        var mean = Hessian(sample.Mean);
        if (!mean.All(column => column.IsFinite))
            return null;
        var (values, vectors) = Decompositions.Eigen(k, (i, j) => mean[i][j]);

        // The error of the whole product H v bounds that of its eigenvalue, also where eigenvectors are uncertain.
        Vec[] misses =
        [
            .. sample
                .GroupMeans.Select(Hessian)
                .Select(group =>
                    Vec.Tabulate(k, j => (VecAlgebra.Combine(group, vectors[j]) - values[j] * vectors[j]).Norm())
                ),
        ];
        return new(vectors, values, VecAlgebra.RootMeanSquare(misses) / Math.Sqrt(misses.Length - 1));
    }
}
