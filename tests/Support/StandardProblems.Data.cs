using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Testing.KnownProblems;

namespace UnbiasedCso.Testing;

// Problems that are functions of a data set, so that F is an exact sum over its rows.
internal static partial class StandardProblems
{
    private const int Inputs = 4;
    private const int Hidden = 6;
    private const int Outputs = 2;
    private const int EncoderWeights = Hidden * (Inputs + 1 + Outputs);

    /// <summary>A portfolio's expected shortfall, over weights on the simplex and then the threshold t.</summary>
    public static Known SimplexShortfall(IReadOnlyList<Vec> returns, Stated stated = Stated.Declared)
    {
        var assets = returns[0].Count;
        var objective = NotNested(
            Sampler.Data(returns),
            (row, xi) => -xi[..assets].Dot(row),
            (_, loss, xi) => xi[assets] + Real.Max(loss - xi[assets], 0) / Tail
        );
        SolverOptions options =
            stated == Stated.Declared
                ? new() { Constraint = Constraint.Simplex(..assets) }
                : new() { Projection = xi => [.. OntoSimplex(Vec.Of(xi.Span[..assets])), xi[assets]] };
        Vec start = [.. Enumerable.Repeat(1.0 / assets, assets), 0];
        return Of(objective, () => Oracles.LeastShortfall(returns, Tail), start, options) with
        {
            Value = xi => xi[assets] + returns.Average(row => Math.Max(-xi.Dot([.. row, 1]), 0)) / Tail,
        };
    }

    /// <summary>
    /// Sinkhorn robust regression. The residual is normal around r with variance v = 0.1 ‖ξ‖², so with c = 0.1 λ the
    /// inner mean is exp(r² / (c − 2v)) / √(1 − 2v / c). The variance of g is infinite once 4v reaches c.
    /// </summary>
    public static Known Sinkhorn(IReadOnlyList<(Vec X, double Y)> rows, double lambda, bool adapts = false)
    {
        const double variance = 0.1;
        var (c, start) = (variance * lambda, Vec.Zeros(rows[0].X.Count));
        var objective = new Objective<(Vec X, double Y), Vec>
        {
            Outer = Sampler.Data(rows),
            Inner = z => Sampler.Normal(z.X, Math.Sqrt(variance)),
            AdaptProposal = adapts,
            G = (z, x, xi) => [Real.Square(xi.Dot(x) - z.Y) / c],
            F = (_, u, _) => c * u[0],
            InLogs = true,
        };
        double Value(Vec xi)
        {
            var room = 1 - 2 * variance * xi.Dot(xi) / c;
            return room > 0 ? MeanSquare(rows, xi) / room - c * Math.Log(room) / 2 : double.PositiveInfinity;
        }

        return Of(objective, () => Oracles.Minimise(Value, start), start) with
        {
            Value = Value,
        };
    }

    /// <summary>The dual of the worst mean square in a Kullback-Leibler ball, over ξ and then log λ.</summary>
    public static Known KullbackLeiblerBall(IReadOnlyList<(Vec X, double Y)> rows, double radius = 0.1)
    {
        var (k, data) = (rows[0].X.Count, Sampler.Data(rows));
        var objective = new Objective<int, (Vec X, double Y)>
        {
            Outer = Sampler.Exact(_ => 0),
            Inner = _ => data,
            G = (_, row, xi) => [Real.Square(xi[..k].Dot(row.X) - row.Y) / Real.Exp(xi[k])],
            F = (_, u, xi) => Real.Exp(xi[k]) * (radius + u[0]),
            InLogs = true,
        };
        double Value(Vec xi)
        {
            var (slopes, lambda) = (Vec.Of(xi.Span[..k]), Math.Exp(xi[k]));
            var losses = Vec.Tabulate(rows.Count, i => Math.Pow(slopes.Dot(rows[i].X) - rows[i].Y, 2));
            var worst = losses.Max();
            return worst + lambda * (radius + Math.Log(losses.Average(loss => Math.Exp((loss - worst) / lambda))));
        }

        // The oracle starts from least squares, clear of the limit λ → 0, where F is not smooth.
        Vec Optimum() => Oracles.Minimise(Value, [.. Oracles.Lasso(rows, 0), 1]);
        return Of(objective, Optimum, Vec.Zeros(k + 1)) with { Value = Value };
    }

    /// <summary>The lasso, with covariates that are seen through noise.</summary>
    public static Known Lasso(IReadOnlyList<(Vec X, double Y)> rows, Stated stated = Stated.Declared)
    {
        const double weight = 0.1;
        var smooth = new Objective<(Vec X, double Y), Vec>
        {
            Outer = Sampler.Data(rows),
            Inner = z => Sampler.Exact(random => z.X + 0.5 * random.Normals(z.X.Count)),
            G = (_, x, xi) => [xi.Dot(x)],
            F = (z, u, _) => Real.Square(u[0] - z.Y) / 2,
        };
        var (objective, options) =
            stated == Stated.Declared
                ? (smooth, new SolverOptions { Constraint = Constraint.L1(weight) })
                : (
                    smooth with
                    {
                        F = (z, u, xi) => smooth.F(z, u, xi) + weight * xi.Map(Real.Abs).Sum(),
                    },
                    new SolverOptions()
                );
        return Of(objective, () => Oracles.Lasso(rows, weight), Vec.Zeros(rows[0].X.Count), options) with
        {
            Value = xi => MeanSquare(rows, xi) / 2 + weight * xi.Sum(Math.Abs),
        };
    }

    /// <summary>A linear ranker's smoothed average precision: for each positive row, a ratio of two means.</summary>
    public static Known AveragePrecision(IReadOnlyList<(Vec X, bool IsPositive)> rows)
    {
        const double ridge = 0.01;
        Vec[] positives = [.. rows.Where(row => row.IsPositive).Select(row => row.X)];
        var (data, start) = (Sampler.Data(rows), Vec.Zeros(rows[0].X.Count));
        var objective = new Objective<Vec, (Vec X, bool IsPositive)>
        {
            Outer = Sampler.Data(positives),
            Inner = _ => data,
            G = (z, other, xi) =>
            {
                var above = Real.Logistic(xi.Dot(other.X - z));
                return [other.IsPositive ? above : 0, above];
            },
            F = (_, u, xi) => -u[0] / u[1] + ridge * xi.Dot(xi),
        };
        double Value(Vec xi)
        {
            double Above(Vec other, Vec z) => 1 / (1 + Math.Exp(xi.Dot(z) - xi.Dot(other)));
            double Precision(Vec z) => positives.Sum(other => Above(other, z)) / rows.Sum(other => Above(other.X, z));
            return ridge * xi.Dot(xi) - positives.Average(Precision);
        }

        return Of(objective, () => Oracles.Minimise(Value, start), start) with
        {
            Value = Value,
        };
    }

    /// <summary>
    /// InfoNCE for a 4-6-2 tanh encoder, whose weights are the first layer by rows, its biases and the second layer.
    /// There is no unique answer. The judge asks for 95% of the fall in F that BFGS reaches from the same start.
    /// </summary>
    public static Known Contrastive(IReadOnlyList<(Vec A, Vec B)> pairs, Vec start)
    {
        const double temperature = 0.2;
        const double ridge = 0.001;
        var negatives = Sampler.Data(pairs.Select(pair => pair.B));
        var objective = new Objective<(Vec A, Vec B), Vec>
        {
            Outer = Sampler.Data(pairs),
            Inner = _ => negatives,
            G = (z, other, xi) => [Encode(xi, z.A).Dot(Encode(xi, other)) / temperature],
            F = (z, u, xi) => u[0] - Encode(xi, z.A).Dot(Encode(xi, z.B)) / temperature + ridge * xi.Dot(xi),
            InLogs = true,
        };
        Real Sum(RealVec xi)
        {
            RealVec[] codes = [.. pairs.Select(pair => Encode(xi, pair.B))];
            var all = RealVec.Of([.. codes.SelectMany(code => code)]).AsMatrix(pairs.Count, Outputs);
            var losses = RealVec.Tabulate(pairs.Count, i =>
            {
                var similarities = all * (Encode(xi, pairs[i].A) / temperature);
                return similarities.LogSumExp() - similarities[i];
            });
            return losses.Sum() / pairs.Count - Math.Log(pairs.Count) + ridge * xi.Dot(xi);
        }

        double Value(Vec xi) => Sum(xi).Value;
        var enough = new Lazy<double>(() =>
            0.05 * Value(start)
            + 0.95 * Value(Oracles.Descend(Value, xi => Derivative.Of(Sum, xi).Gradient, start, 200))
        );
        return Of(objective, () => [], start) with { Value = Value, Judge = xi => Value(xi) <= enough.Value };
    }

    private static RealVec Encode(RealVec xi, Vec input)
    {
        var hidden = xi[..(Hidden * Inputs)].AsMatrix(Hidden, Inputs) * input + xi.Slice(Hidden * Inputs, Hidden);
        var output = xi[^(Outputs * Hidden)..].AsMatrix(Outputs, Hidden) * hidden.Tanh();
        return output / Real.Sqrt(output.Dot(output));
    }

    private static double MeanSquare(IReadOnlyList<(Vec X, double Y)> rows, Vec xi) =>
        rows.Average(row => Math.Pow(xi.Dot(row.X) - row.Y, 2));

    /// <summary>The Euclidean projection: subtract the level at which the positive parts sum to 1.</summary>
    private static Vec OntoSimplex(Vec point)
    {
        var level = Enumerable.Range(1, point.Count).Max(n => (point.OrderDescending().Take(n).Sum() - 1) / n);
        return point.Map(value => Math.Max(value - level, 0));
    }
}
