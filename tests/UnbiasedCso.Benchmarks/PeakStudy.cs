using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Benchmarks;

/// <summary>The rate of each hot loop of a replay, beside that of bare multiply-adds on one core.</summary>
internal static class PeakStudy
{
    // The multiplications and additions in the polynomials of Lanes.Exp and Lanes.Log.
    private const int FlopsOfExp = 32;
    private const int FlopsOfLog = 27;
    private const int Steps = 200;

    public static void Run()
    {
        var (matrix, vector, product) = (Ones(200 * 40), Ones(40), new double[200]);
        V[] vectors = new V[40],
            products = new V[200],
            square = [.. Enumerable.Range(0, 625).Select(i => Lanes.All(i % 26 == 0 ? 2 : 0.01))],
            factor = new V[625];
        (string Loop, double Rate)[] rates =
        [
            ("Multiply-adds on arrays", Rate(256, 2, (x, y) => x * y + y)),
            ("Exponentials of arrays", Rate(256, FlopsOfExp, (x, _) => x.Apply(Op.Exp), Op.Negate)),
            ("Logarithms of arrays", Rate(256, FlopsOfLog + 1, (x, y) => x.Apply(Op.Log) + y)),
            ("A recurrence at one point", Rate(1, 2, (x, y) => x * y + y)),
            ("A recurrence at eight points", Rate(1, 2, (x, y) => x * y + y, inLanes: true)),
            ("A 200 × 40 matrix times one point", 2 * 8000 / Clock.Seconds(() => Dense.Times(matrix, vector, product))),
            (
                "The same times eight points",
                16 * 8000 / Clock.Seconds(() => LaneDense.Times<double>(matrix, vectors, products))
            ),
            (
                "Eight Cholesky factors of order 25",
                8 * 15_625 / 3.0 / Clock.Seconds(() => LaneDense.Factor(square, factor))
            ),
        ];
        var peak = Peak();
        Console.WriteLine($"The peak is {peak / 1e9:F0} GFLOP/s.");
        foreach (var (loop, rate) in rates)
            Console.WriteLine($"| {loop} | {rate / 1e9:F1} | {rate / peak:0%} |");
        var normals = new double[512];
        Console.WriteLine(
            $"A normal draw takes {1e9 / 512 * Clock.Seconds(() => Bulk.Normals(default, normals)):F1} ns."
        );
    }

    /// <summary>The rate of bare multiply-adds, in the widest vectors that the processor has.</summary>
    public static double Peak() =>
        Vector512.IsHardwareAccelerated
            ? RateOfChains<V, Wide>(Lanes.All(1e-9), Lanes.Width)
            : RateOfChains<Vector256<double>, Narrow>(Vector256.Create(1e-9), Lanes.Width / 2);

    private static double[] Ones(int count) => [.. Enumerable.Repeat(1.0, count)];

    /// <summary>The rate of a program that applies one step many times.</summary>
    private static double Rate(
        int length,
        int flops,
        Func<Node, Node, Node> step,
        Op? between = null,
        bool inLanes = false
    )
    {
        var graph = new Graph(simplifies: true);
        var (x, y) = (graph.Input(0, length), graph.Input(1, length));
        for (var i = 0; i < Steps; i++)
            x = step(between is { } op ? x.Apply(op) : x, y);
        int[] inputs = [length, length];
        var program = inLanes ? Core.Replay.Program.OfLanes([x], inputs)!.Program : Core.Replay.Program.Of([x], inputs);
        var count = length * (inLanes ? Lanes.Width : 1);
        return (double)flops
            * count
            * Steps
            / Clock.Seconds(() =>
            {
                using var work = new Workspace(program);
                work.Input(0)[..count].Fill(1.5);
                work.Input(1)[..count].Fill(flops > 2 ? 2 : 0.5);
                work.Run();
            });
    }

    private static double RateOfChains<T, TWidth>(T x, int lanes)
        where TWidth : IWidth<T>
    {
        const int Rounds = 100_000;
        var starts = Enumerable.Repeat(x, 12).ToArray();
        return 12.0 * 2 * lanes * Rounds / Clock.Seconds(() => Chains<T, TWidth>(x, starts, Rounds));
    }

    /// <summary>Twelve independent chains keep every port busy, and fit the registers.</summary>
    [MethodImpl(Lanes.HotLoop)]
    private static void Chains<T, TWidth>(T factor, T[] ends, int rounds)
        where TWidth : IWidth<T>
    {
        var (x, a, b, c, d, e, f) = (factor, ends[0], ends[1], ends[2], ends[3], ends[4], ends[5]);
        var (g, h, i, j, k, l) = (ends[6], ends[7], ends[8], ends[9], ends[10], ends[11]);
        for (var round = 0; round < rounds; round++)
        {
            (a, b, c, d) = (TWidth.Add(x, a), TWidth.Add(x, b), TWidth.Add(x, c), TWidth.Add(x, d));
            (e, f, g, h) = (TWidth.Add(x, e), TWidth.Add(x, f), TWidth.Add(x, g), TWidth.Add(x, h));
            (i, j, k, l) = (TWidth.Add(x, i), TWidth.Add(x, j), TWidth.Add(x, k), TWidth.Add(x, l));
        }
        (ends[0], ends[1], ends[2], ends[3], ends[4], ends[5]) = (a, b, c, d, e, f);
        (ends[6], ends[7], ends[8], ends[9], ends[10], ends[11]) = (g, h, i, j, k, l);
    }

    private interface IWidth<T>
    {
        /// <summary>sum + x².</summary>
        static abstract T Add(T x, T sum);
    }

    private readonly struct Wide : IWidth<V>
    {
        public static V Add(V x, V sum) => Lanes.Fma(x, x, sum);
    }

    private readonly struct Narrow : IWidth<Vector256<double>>
    {
        public static Vector256<double> Add(Vector256<double> x, Vector256<double> sum) =>
            Vector256.MultiplyAddEstimate(x, x, sum);
    }
}
