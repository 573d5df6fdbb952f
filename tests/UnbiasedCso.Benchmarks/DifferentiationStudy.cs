using System.Numerics.Tensors;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Benchmarks;

/// <summary>Differentiated code against the same work by hand.</summary>
internal static class DifferentiationStudy
{
    private const int Draws = 8;

    public static void Run()
    {
        var small = Network(new(30));
        var large = Network(new(99));
        Console.WriteLine($"10 times the weights: {large / small:F1} times the time");

        var data = Draw.Normals(200).Run(Rng.FromSeed(1)).ToArray();
        Vec at = [0.3, -0.2, 0.1];
        var plain = Clock.Seconds(() => Garch(data, at));
        var recorded = Clock.Seconds(() => Derivative.Of(p => Garch(data, p), at));
        Console.WriteLine($"A GARCH likelihood: {recorded / plain:F1} times doubles, with its gradient");
        plain = Clock.Seconds(() => Polynomial(data, at));
        recorded = Clock.Seconds(() => Derivative.Of(p => Polynomial(data, p), at));
        Console.WriteLine($"Arithmetic alone: {recorded / plain:F1} times doubles, with its gradient");
    }

    /// <summary>The gradient of f at the mean of some draws of g, the draws included.</summary>
    private static double Network(KnownNetwork network)
    {
        var xi = network.Start;
        var z = (Instrument: 0.7, Outcome: 0.2);
        var target = network.Objective.ToCore().Targets(z, xi);
        var estimator = new Core.Estimators.AntitheticScheme(Draws);
        Vec Ours() => estimator.Run(target(z, xi), 0, 0).Run(default).Match(run => run.Values[0], _ => []);
        Vec ByHand() =>
            Backpropagate(
                network.Width,
                xi.Span,
                network.Objective.Inner!(z).Exact!.Repeat(Draws).Run(default).AsSpan(),
                z.Outcome
            );
        var byHand = Clock.Seconds(() => ByHand());
        var ours = Clock.Seconds(() => Ours());
        Console.WriteLine(
            $"{network.Weights} weights: {1e6 * ours:F1} µs, {ours / byHand:F2} times backpropagation by hand, "
                + $"{Clock.Allocated(() => Ours()) / 1000} kB, differing by {(Ours() - ByHand()).Max(Math.Abs):G1}"
        );
        return ours;
    }

    private static Vec Backpropagate(int n, ReadOnlySpan<double> xi, ReadOnlySpan<double> draws, double outcome)
    {
        var gradient = new double[xi.Length];
        Span<double> hidden = stackalloc double[2 * n * draws.Length];
        Span<double> upper = stackalloc double[n];
        Span<double> lower = stackalloc double[n];
        var mean = 0.0;
        for (var d = 0; d < draws.Length; d++)
        {
            var first = hidden.Slice(2 * n * d, n);
            var second = hidden.Slice(2 * n * d + n, n);
            TensorPrimitives.MultiplyAdd(xi[..n], draws[d], xi.Slice(n, n), first);
            TensorPrimitives.Tanh(first, first);
            for (var i = 0; i < n; i++)
                second[i] = xi[2 * n + i] + TensorPrimitives.Dot(xi.Slice(4 * n + 1 + i * n, n), first);
            TensorPrimitives.Tanh(second, second);
            mean += (TensorPrimitives.Dot(xi.Slice(3 * n, n), second) + xi[4 * n]) / draws.Length;
        }

        var pull = 2 * (mean - outcome) / draws.Length;
        void Add(int start, ReadOnlySpan<double> source, double factor) =>
            TensorPrimitives.MultiplyAdd(source, factor, gradient.AsSpan(start, n), gradient.AsSpan(start, n));
        for (var d = 0; d < draws.Length; d++)
        {
            var first = hidden.Slice(2 * n * d, n);
            var second = hidden.Slice(2 * n * d + n, n);
            gradient[4 * n] += pull;
            Add(3 * n, second, pull);
            lower.Clear();
            for (var i = 0; i < n; i++)
            {
                upper[i] = pull * xi[3 * n + i] * (1 - second[i] * second[i]);
                Add(4 * n + 1 + i * n, first, upper[i]);
                TensorPrimitives.MultiplyAdd(xi.Slice(4 * n + 1 + i * n, n), upper[i], lower, lower);
            }
            Add(2 * n, upper, 1);
            for (var i = 0; i < n; i++)
                lower[i] *= 1 - first[i] * first[i];
            Add(0, lower, draws[d]);
            Add(n, lower, 1);
        }
        return Vec.Own(gradient);
    }

    private static double Garch(double[] data, Vec p)
    {
        double sum = 0,
            variance = 1;
        foreach (var y in data)
        {
            var miss = y - p[1];
            sum += Math.Log(variance) + miss * miss / variance;
            variance = p[0] + p[2] * miss * miss + p[0] * variance;
        }
        return sum;
    }

    private static Real Garch(double[] data, RealVec p)
    {
        Real sum = 0,
            variance = 1;
        foreach (var y in data)
        {
            var miss = y - p[1];
            sum += Real.Log(variance) + miss * miss / variance;
            variance = p[0] + p[2] * miss * miss + p[0] * variance;
        }
        return sum;
    }

    private static double Polynomial(double[] data, Vec p)
    {
        double sum = 0;
        foreach (var y in data)
        {
            var miss = p[0] + p[1] * y + p[2] * y * y - 1;
            sum += miss * miss;
        }
        return sum;
    }

    private static Real Polynomial(double[] data, RealVec p)
    {
        Real sum = 0;
        foreach (var y in data)
        {
            var miss = p[0] + p[1] * y + p[2] * y * y - 1;
            sum += miss * miss;
        }
        return sum;
    }
}
