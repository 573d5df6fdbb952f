using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Properties;

/// <summary>Random programs are recorded at one point, and held to the tape at another.</summary>
public class ReplayProperties
{
    private const double Rounding = 1e-10;

    [Seeded(400)]
    public void A_program_without_comparisons_is_replayed_and_matches_the_tape(Rng rng)
    {
        var (program, at, given) = (RandomPrograms.Of(rng.Key, Steps(rng)), Point(rng, 0), Given(rng, 1));
        var recorded = RecordedFunction.Of(program, at, given);
        var (x, other) = (Point(rng, 2), Given(rng, 3));
        var gradient = new double[x.Count];
        Assert.True(recorded.TryReplay(x.Span, other.Span, gradient, out var value), recorded.Path.ToString());
        Assert.InRange(
            RandomPrograms.Gap(Derivative.Of(own => program(own, other), x), (value, Vec.Own(gradient))),
            0,
            Rounding
        );
    }

    [Seeded(400)]
    public void A_program_that_branches_matches_the_tape_whichever_path_runs(Rng rng)
    {
        var program = RandomPrograms.Of(rng.Key, 8 + Steps(rng), compares: true, longest: 70);
        var recorded = RecordedFunction.Of(program, Point(rng, 0), Given(rng, 1));
        var (x, other) = (Point(rng, 2), Given(rng, 3));
        Assert.NotEqual(PathKind.Tape, recorded.Path.Kind);
        Assert.InRange(
            RandomPrograms.Gap(Derivative.Of(own => program(own, other), x), recorded.At(x, other)),
            0,
            Rounding
        );
    }

    [Seeded(200)]
    public void A_program_at_eight_points_matches_the_tape_in_each_lane(Rng rng)
    {
        var program = RandomPrograms.Of(rng.Key, Steps(rng), longest: 33);
        Real Function(RealVec x) => program(x, Given(rng, 1));
        var lanes = new Core.Posteriors.Lockstep(RecordedFunction.Of(Function, Point(rng, 0)), Exactness.Full);
        var density = lanes.Density();
        var gaps = lanes.AtEach(Enumerable.Range(2, 8).Select(index => Point(rng, index)), x =>
            RandomPrograms.Gap(
                Derivative.Of(Function, x),
                density(x) is var found ? (found.Value, found.Gradient) : default
            )
        );
        Assert.InRange(gaps.Max(), 0, Rounding);
    }

    [Seeded(200)]
    public void A_program_with_a_draw_in_each_lane_matches_the_tape_at_another_z(Rng rng, bool inLogs)
    {
        var program = RandomPrograms.Of(rng.Key, Steps(rng), longest: 8);
        RealVec G(RealVec z, RealVec x, RealVec xi) => [program([.. x, .. xi], z), program([.. xi, .. z], x)];
        Real F(RealVec z, RealVec u, RealVec xi) => Real.Sin(u[0] * z[0]) + u[1] * u[1] * xi[0];
        var normal = BulkDraws.Normal([0, 1], [1, 2]);
        var law = InnerLaw.Of<Vec>(normal.One) with { Bulk = normal };
        var onTape = new DifferentiableProblem<Vec, Vec>(
            (_, _) => law,
            (z, x, xi) => G(z, x, xi),
            (z, u, xi) => F(z, u, xi)
        )
        {
            InLogs = inLogs,
        }.Targets(Given(rng, 0), Given(rng, 1), withValue: true);
        var recorded = RecordedProblem.Of(
            new(G, F) { InLogs = inLogs },
            [(Given(rng, 0), Given(rng, 2))],
            Given(rng, 1)
        );
        Vec Levels(Func<Vec, Vec, Target<Vec>> targets) =>
            [
                .. new AntitheticScheme(11)
                    .Run(targets(Given(rng, 3), Given(rng, 4)), 0, 3)
                    .Run(rng)
                    .ThrowIfFail()
                    .Values.SelectMany(level => level),
            ];
        Assert.True(recorded.IsReplayed, recorded.Verdict.Paths[0].ToString());
        Assert.InRange(
            RandomPrograms.Gap((0, Levels(onTape)), (0, Levels(recorded.Gradients(onTape, withValue: true)))),
            0,
            Rounding
        );
    }

    private static int Steps(Rng rng) => 1 + (int)(rng.Stream % 10);

    private static Vec Point(Rng rng, int index) =>
        Draw.Normals(new[] { 1, 4, 9, 50 }[rng.Position % 4]).Run(rng.Split(index));

    private static Vec Given(Rng rng, int index) => Draw.Normals(2).Run(rng.Split(index));
}
