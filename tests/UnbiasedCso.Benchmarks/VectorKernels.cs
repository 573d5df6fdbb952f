using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Models.Numerics;
using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Benchmarks;

/// <summary>Each vector kernel beside its scalar reference, on one sweep's work at K = 30 and T = 504.</summary>
public class VectorKernels
{
    private const int K = 30,
        Days = 504,
        Pairs = K * (K - 1) / 2,
        Packed = K * (K + 1) / 2;

    private readonly VolatilityState state = Simulator.State(VolatilityPriors.Default(K), K, Days).Run(default);
    private readonly double[] psiByDay,
        xByDay,
        matrix,
        scalars = new double[Days * 440];
    private readonly LaneMatrix paths = new(Pairs, Days),
        block = new(3 * Lanes.Width, Packed),
        lanesMatrix = new(Lanes.Width, Packed);
    private readonly Rotations rotations;

    public VectorKernels()
    {
        psiByDay = [.. Enumerable.Range(0, Days).SelectMany(day => state.Angles.On(day))];
        xByDay = [.. Enumerable.Range(0, Days).SelectMany(day => state.LogVariances.On(day))];
        matrix = [.. from i in Enumerable.Range(0, K) from j in Enumerable.Range(0, i + 1) select i == j ? 2.0 : 0.5];
        lanesMatrix.Load([.. Enumerable.Repeat(matrix, Lanes.Width).SelectMany(row => row)], Packed);
        rotations = new(
            new LaneMatrix(Days, K).Load(state.Factors.Span, K),
            new(state.LogVariances, Days, []),
            new(state.Angles, Days, [])
        );
    }

    [Benchmark(Baseline = true), BenchmarkCategory("Givens")]
    public void GivensGradientScalar()
    {
        for (var day = 0; day < Days; day++)
            ScalarKernels.GivensGradient(
                state.Factors.Span.Slice(day * K, K),
                xByDay.AsSpan(day * K, K),
                psiByDay.AsSpan(day * Pairs, Pairs),
                scalars.AsSpan(day * Pairs, Pairs)
            );
    }

    [Benchmark, BenchmarkCategory("Givens")]
    public void GivensGradientVector() => rotations.Evaluate(paths, block[0]);

    [Benchmark(Baseline = true), BenchmarkCategory("Factors")]
    public void FactorDrawsScalar()
    {
        for (var day = 0; day < Days; day++)
        {
            matrix.CopyTo(scalars, 0);
            scalars.AsSpan(Packed, K).Fill(1);
            ScalarKernels.DrawGaussian(scalars.AsSpan(0, Packed), scalars.AsSpan(Packed, K), xByDay);
        }
    }

    [Benchmark, BenchmarkCategory("Factors")]
    public void FactorDrawsVector()
    {
        for (var day = 0; day < Days; day += Lanes.Width)
        {
            lanesMatrix[0].CopyTo(block[0]);
            block[1][..K].Fill(Lanes.All(1));
            LaneAlgebra.DrawGaussian(block[0], block[1][..K], block[2]);
        }
    }

    [Benchmark(Baseline = true), BenchmarkCategory("Tridiagonal")]
    public void TridiagonalSolvesScalar()
    {
        for (var series = 0; series < Pairs; series++)
        {
            scalars.AsSpan(series * Days, Days).Fill(1);
            ScalarKernels.SolveAutoregression(0.9, 0.01, scalars.AsSpan(series * Days, Days));
        }
    }

    [Benchmark, BenchmarkCategory("Tridiagonal")]
    public void TridiagonalSolvesVector()
    {
        for (var group = 0; group < paths.BlockCount; group++)
        {
            paths[group].Fill(Lanes.All(1));
            new StationaryLaw(Lanes.All(0.9), Lanes.All(0.01)).Solve(paths[group]);
        }
    }

    [Benchmark(Baseline = true), BenchmarkCategory("Normals")]
    public void NormalDrawsScalar() => ScalarKernels.Normals(default, scalars);

    [Benchmark, BenchmarkCategory("Normals")]
    public void NormalDrawsVector() => Bulk.Normals(default, paths.Scalars);
}
