using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Replay;
using static UnbiasedCso.Core.Tests.Replays;

namespace UnbiasedCso.Core.Tests;

/// <summary>With an inner draw in each lane, an estimate is the tape's on the same random numbers.</summary>
[Trait("Category", "Quick")]
public class RecordedProblemTests
{
    private static readonly Vec Z = [0.4, -0.2];
    private static readonly Vec Xi = [0.3, 0.8, -0.5];

    private static readonly VectorFunctions Smooth = new(
        (z, x, xi) => [Real.Tanh(xi[0] * x[0] + z[1]) * Real.Exp(xi[2]), x[1] * xi[1] + xi[0], z[0], x[0]],
        (z, u, xi) => u[0] * u[1] + Real.Square(u[1] - z[0] * xi[2]) + u[2] * u[3]
    );

    public static TheoryData<string, bool, bool> Cases =>
        new()
        {
            { "bulk", false, false },
            { "bulk", true, false },
            { "bulk", true, true },
            { "exact", false, true },
            { "rows", true, false },
            { "chains", false, false },
            { "chains", true, true },
        };

    [Theory]
    [MemberData(nameof(Cases))]
    public void Gradients_and_values_match_at_another_z_and_xi_without_a_call_of_g(
        string law,
        bool inLogs,
        bool withDensity
    )
    {
        var calls = 0;
        var counted = Smooth with
        {
            G = (z, x, xi) => calls++ >= 0 ? Smooth.G(z, x, xi) : default,
            InLogs = inLogs,
            InnerLogDensity = withDensity ? (z, x, xi) => -Real.Square(x[0] - xi[1] * z[0]) : null,
        };
        var (problem, recorded) = Record(counted, law);
        Assert.Equal([new("g", PathKind.Replay), new EvaluationPath("f", PathKind.Replay)], recorded.Verdict.Paths);
        Assert.True(recorded.Verdict.Converged);
        foreach (var withValue in new[] { false, true })
        {
            var onTape = problem.Targets(Z, Xi, withValue);
            var taped = Run(onTape, law);
            calls = 0;
            Same(taped, Run(recorded.Gradients(onTape, withValue), law));
            Assert.Equal(0, calls);
        }
        var values = problem.ValueTargets(Z, Xi);
        var plain = Run(values, law);
        calls = 0;
        Same(plain, Run(recorded.Values(values), law));
        Assert.Equal(law == "chains", calls > 0);
    }

    [Theory]
    [InlineData("bulk")]
    [InlineData("chains")]
    public void A_rare_branch_of_g_sends_the_estimate_to_the_tape(string law)
    {
        var (problem, recorded) = Record(
            Smooth with
            {
                G = (z, x, xi) => (x[0] > 2 ? 5 : 1) * Smooth.G(z, x, xi),
            },
            law
        );
        Assert.Equal(PathKind.ReplayOrTape, recorded.Verdict.Paths[0].Kind);
        Same(Run(problem.Targets(Z, Xi), law), Run(recorded.Gradients(problem.Targets(Z, Xi), false), law));
        Same(Run(problem.ValueTargets(Z, Xi), law), Run(recorded.Values(problem.ValueTargets(Z, Xi)), law));
    }

    [Fact]
    public void Every_branch_of_g_is_checked_in_every_lane()
    {
        var (problem, recorded) = Record(
            Smooth with
            {
                G = (z, x, xi) => (x[0] > 2 ? 5 : 1) * (x[1] > 90 ? 7 : 1) * Smooth.G(z, x, xi),
            },
            "bulk"
        );
        Same(Run(problem.Targets(Z, Xi), "bulk"), Run(recorded.Gradients(problem.Targets(Z, Xi), false), "bulk"));
    }

    [Fact]
    public void An_f_on_the_tape_goes_with_a_replayed_g()
    {
        var (problem, recorded) = Record(Smooth with { F = (z, u, xi) => u[0].Value * u[1] * xi[0] }, "bulk");
        Assert.Equal([PathKind.Replay, PathKind.Tape], recorded.Verdict.Paths.Select(path => path.Kind));
        Same(
            Run(problem.Targets(Z, Xi, true), "bulk"),
            Run(recorded.Gradients(problem.Targets(Z, Xi, true), true), "bulk")
        );
    }

    [Fact]
    public void A_failure_is_the_tapes_own()
    {
        var (problem, recorded) = Record(Smooth with { F = (z, u, xi) => Real.Log(u[3] - 50) }, "bulk");
        string Message(Func<Vec, Vec, Target<Vec>> targets) =>
            new AntitheticScheme(8).Run(targets(Z, Xi), 0, 0).Run(default).Match(_ => "", error => error.Message);
        Assert.Contains("domain of f", Message(recorded.Gradients(problem.Targets(Z, Xi), false)));
    }

    [Fact]
    public void A_g_that_cannot_be_replayed_says_why()
    {
        var calls = 0;
        static string Obstacle(Func<RealVec, RealVec, RealVec, RealVec> g, Vec? xi = null)
        {
            var recorded = RecordedProblem.Of(new(g, (z, u, xi) => u.Sum()), [(Z, [1, 1]), (Z, [-1, 2])], xi ?? Xi);
            Assert.Equal(recorded.IsReplayed, recorded.Verdict.Paths.Count == 2);
            return recorded.Verdict.Paths[0].Obstacle;
        }
        Assert.Equal("", Obstacle((z, x, xi) => x * z, []));
        Assert.Equal(Obstacles.ReadsValue, Obstacle((z, x, xi) => [z[0].Value * xi[0]]));
        Assert.Equal(Obstacles.Compares, Obstacle((z, x, xi) => [x[0] > 0 ? xi[0] : 0]));
        Assert.Equal(Obstacles.NotFinite, Obstacle((z, x, xi) => [Real.Log(x[0])]));
        Assert.Equal(Obstacles.Unrepeatable, Obstacle((z, x, xi) => [calls++ * x[0]]));
        Assert.Equal(Obstacles.Costlier, Obstacle((z, x, xi) => [(x[0] * xi).Tanh().Sum()], Normals(3000)));
        Assert.Contains(
            "factorises",
            Obstacle((z, x, xi) => [RealVec.Of(2 + x[0], 0, 0, 1).AsMatrix(2, 2).Cholesky()[0, 0]])
        );
    }

    [Theory]
    [InlineData("x")]
    [InlineData("z")]
    [InlineData("xi")]
    [InlineData("density")]
    public void A_long_function_is_replayed_although_the_tape_would_record_little_of_it(string where)
    {
        static Real Long(Real start) =>
            Enumerable.Range(1, 200).Aggregate(start, (last, i) => Real.Tanh(last + 1.0 / i) * start);
        Real Factor(string name, RealVec argument) => where == name ? Long(argument[0]) : argument[0];
        var functions = new VectorFunctions(
            (z, x, xi) => [Factor("z", z) * Factor("x", x) * Factor("xi", xi)],
            (z, u, xi) => u[0] * u[0]
        )
        {
            InnerLogDensity = where == "density" ? (z, x, xi) => xi[0] * Long(x[0]) : null,
        };
        var recorded = RecordedProblem.Of(functions, [(Z, [0.5]), (Z, [-0.7])], [0.3]);
        Assert.Equal(new("g", PathKind.Replay), recorded.Verdict.Paths[0]);
    }

    [Fact]
    public void Counting_the_nodes_of_an_endless_call_stops_at_the_longest_trace() =>
        Assert.Equal(
            Trace.MostNodes,
            Recording.CountNodes(trace =>
            {
                for (var x = trace.Input(0, [1])[0]; ; )
                    x = -x;
            })
        );

    [Fact]
    public void A_z_or_a_draw_of_another_length_goes_to_the_tape()
    {
        var functions = new VectorFunctions((z, x, xi) => [z.Sum() * x.Sum() * xi[0]], (z, u, xi) => u[0] * u[0]);
        var recorded = RecordedProblem.Of(functions, [(Z, [1, 1])], Xi);
        foreach (var (z, length) in new[] { (Vec.Of(1, 2, 3), 2), (Z, 3) })
        {
            var law = InnerLaw.Of(Draw.Normals(length));
            var onTape = new DifferentiableProblem<Vec, Vec>(
                (_, _) => law,
                (z, x, xi) => functions.G(z, x, xi),
                (z, u, xi) => u[0] * u[0]
            ).Targets(z, Xi);
            Assert.Equal(Levels(onTape(z, Xi)), Levels(recorded.Gradients(onTape, false)(z, Xi)));
        }
        static Vec Levels(Target<Vec> target) =>
            new AntitheticScheme(4).Run(target, 1, 1).Run(default).ThrowIfFail().Values[0];
    }

    [Fact]
    public void A_g_or_an_f_that_changes_after_its_recording_gets_a_reason()
    {
        var (inG, inF) = (1.0, 1.0);
        var recorded = RecordedProblem.Of(new((z, x, xi) => inG * x, (z, u, xi) => inF * u[0]), [(Z, [1])], Xi);
        inG = 2;
        Assert.Equal([Recording.Changed], recorded.Verdict.Reasons);
        (inG, inF) = (1, 2);
        Assert.Equal([Recording.Changed], recorded.Verdict.Reasons);
    }

    [Theory]
    [InlineData(3, 5)]
    [InlineData(20, 40)]
    public void Normals_in_bulk_are_the_generators_own_laid_out_by_coordinate(int dimension, int count)
    {
        var (mean, deviation) = (Normals(dimension), Vec.Tabulate(dimension, j => 1 + j));
        var (columns, normals) = (new double[dimension * 48], new double[(dimension * count + 15) / 16 * 16]);
        var next = BulkDraws.Normal(mean, deviation).Fill(Rng.FromSeed(3), count, columns, 48);
        Assert.Equal(Bulk.Normals(Rng.FromSeed(3), normals), next);
        for (var at = 0; at < dimension * count; at++)
            Assert.Equal(
                mean[at / count] + deviation[at / count] * normals[at],
                columns[at / count * 48 + at % count],
                1e-13
            );
    }

    [Fact]
    public void Rows_in_bulk_are_those_of_single_draws()
    {
        var law = Law("rows", Z);
        var (columns, rng) = (new double[48], Rng.FromSeed(3));
        var next = law.Bulk.Fill(rng, 19, columns, 24);
        var (rows, after) = law.Exact.Repeat(19)(rng);
        Assert.Equal(rows, Enumerable.Range(0, 19).Select(i => Vec.Of(columns[i], columns[24 + i])));
        Assert.Equal(after, next);
        Assert.Equal(law.Exact(rng), law.Bulk.One(rng));
        Assert.Null((law with { Exact = law.Exact }).Bulk);
        Assert.Throws<ArgumentException>(() =>
            BulkDraws.OfRows([
                [1],
                [1, 2],
            ])
        );
        Assert.Throws<ArgumentException>(() => BulkDraws.OfRows([]));
    }

    private static InnerLaw<Vec> Law(string kind, Vec z)
    {
        var normal = BulkDraws.Normal(z, [1, 0.5]);
        Vec[] rows = [.. Enumerable.Range(0, 9).Select(i => Normals(2, (ulong)i))];
        return kind switch
        {
            "bulk" => InnerLaw.Of<Vec>(normal.One) with { Bulk = normal },
            "exact" => InnerLaw.Of<Vec>(normal.One),
            "rows" => InnerLaw.Of(Draw.OneOf([.. rows])) with { Rows = rows, Bulk = BulkDraws.OfRows(rows) },
            _ => new(Rand.Return(z))
            {
                Kernel = Metropolis.RandomWalk(x => -x.Dot(x) / 2, 1.5),
                Coupled = Metropolis.CoupledRandomWalk(x => -x.Dot(x) / 2, 1.5),
            },
        };
    }

    private static (DifferentiableProblem<Vec, Vec> Problem, RecordedProblem Recorded) Record(
        VectorFunctions functions,
        string law
    ) =>
        (
            new((z, _) => Law(law, z), (z, x, xi) => functions.G(z, x, xi), (z, u, xi) => functions.F(z, u, xi))
            {
                InLogs = functions.InLogs,
                InnerLogDensity = functions.InnerLogDensity is { } density ? (z, x, xi) => density(z, x, xi) : null,
            },
            RecordedProblem.Of(functions, [(Z, [0.1, 0.2]), (Z, [-1, 1])], Xi)
        );

    /// <summary>The levels have from less than one vector of draws to several replays of them.</summary>
    private static (Increments Found, Rng Next) Run(Func<Vec, Vec, Target<Vec>> targets, string law)
    {
        ILevelScheme scheme = law == "chains" ? new CoupledScheme(new(10, 20, 200)) : new AntitheticScheme(7);
        var (found, next) = scheme.Run(targets([1.1, 0.6], [-0.2, 0.5, 0.9]), 0, law == "chains" ? 1 : 5)(
            Rng.FromSeed(5)
        );
        return (found.ThrowIfFail(), next);
    }

    private static void Same((Increments Found, Rng Next) taped, (Increments Found, Rng Next) replayed)
    {
        Assert.Equal((taped.Next, taped.Found.Cost), (replayed.Next, replayed.Found.Cost));
        Assert.All(taped.Found.Values.SelectMany((level, i) => level - replayed.Found.Values[i]), gap =>
            Assert.Equal(0, gap, 1e-12)
        );
    }
}
