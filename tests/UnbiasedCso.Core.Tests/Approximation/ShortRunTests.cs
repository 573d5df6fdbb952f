using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Differentiation.Real;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>
/// The first epochs of each kind of run, with every decision pinned. The other tests hold such runs to the truth. These
/// notice any change to the path, which a converged answer forgives.
/// </summary>
[Trait("Category", "Quick")]
public class ShortRunTests
{
    private static readonly Dictionary<string, Func<Case>> Cases = new()
    {
        ["bowl"] = () => new(Bowl with { Tolerance = null }, [0], 4),
        ["sized"] = () => new(Plain(1, (z, x) => Square(x[0] + z[0])) with { Sizes = [2] }, [1], 4),
        ["far"] = () =>
            new(Plain(2, (z, x) => Hypot(1, x[0] - 300 - z[0]) + Hypot(1, 50 * x[1] - 1 + z[1])), [0, 0], 4),
        ["domain"] = () => new(Plain(1, (z, x) => (10 + z[0]) * x[0] - 2 * Sqrt(x[0])), [5], 5),
        ["wall"] = () => new(Plain(1, (z, x) => Exp(x[0]) - (3 + z[0]) * x[0]), [-500], 4),
        ["bouncing"] = () => new(Plain(1, (z, x) => Abs(x[0] - 100) + 0.01 * z[0] * x[0]), [3], 4),
        ["saddle"] = () => new(Plain(1, (z, x) => Square(x[0] * x[0] - 1) + Square(x[1] - 1 - z[0])), [0, 1], 2),
        ["quartic"] = () => new(Plain(1, (z, x) => Square(Square(x[0] - 1)) + 0.01 * z[0] * x[0]), [3], 5),
        ["doubtful"] = () => new(Plain(2, (z, x) => Square((x[0] - 1) * z[0] * z[0] * z[0] + z[1])), [0], 3),
        ["cauchy"] = () => new(Plain(2, (z, x) => Square(x[0] - 1 - z[0] / z[1])), [0], 4),
        ["chain"] = () =>
            new(
                Over(new GaussianChain(0.95, 1).Around([0]) with { Exact = null }, (z, x) => Square(x[0] - 2 + z[0])),
                [0],
                3
            ),
        ["median"] = () => new(Over(Data, (z, x) => Abs(x[0] - z)), [0], 3),
        ["failing"] = () => new(Over(Data, (z, x) => Square(x[0] - Math.Sqrt(z - 2))), [0], 2),
        ["lost"] = () => new(Plain(1, (z, x) => Math.Pow(x[0].Value - 1 - z[0], 2) + Square(x[0] + z[0])), [2], 1),
        ["no values"] = () => new(Bowl with { ComparesValues = false }, [-3], 2),
        ["budget"] = () => new(Bowl with { Budget = 4000, Tolerance = 0.001 }, [0], 9),
        ["fixed"] = () => new(Bowl with { Iterations = 150, Batch = 2 }, [0], 9),
        ["late"] = () =>
            new(
                Plain(2, (z, x) => Square(x[0] - 3 + z[0]) + Square(x[1] + z[1])) with
                {
                    Budget = null,
                },
                [0, 0],
                4,
                200_000
            ),
        ["valley"] = () =>
            new(
                Plain(1, (z, x) => Square(x[0] - 2 - z[0])) with
                {
                    Budget = null,
                    Tolerance = 0.5,
                },
                [1, 0.5],
                3,
                200_000
            ),
        ["plateau"] = () =>
            new(
                Plain(1, (z, x) => Square(x[0] - 2 - z[0]) + Square(Max(-x[1], 0))) with
                {
                    Budget = null,
                    Tolerance = 0.5,
                },
                [1, 0.5],
                3,
                200_000
            ),
        ["drift"] = () => new(Plain(1, (z, x) => Square(x[0] - 1 + z[0]) + Exp(0.1 * z[0] - x[1])), [0, 0], 5),
        ["check"] = () => new(Bowl.Judging(new([1.5])), [1.5], 3),
        ["check given"] = () => new(Bowl.Judging(new([1.02], 300)), [1.02], 4),
        ["check valley"] = () =>
            new(
                (Plain(1, (z, x) => Square(x[0] - 2 - z[0])) with { Budget = null, Tolerance = 0.5 }).Judging(
                    new([2.1, 1])
                ),
                [2.1, 1],
                3,
                200_000
            ),
        ["check outside"] = () =>
            new((Bowl with { Constraint = Constraint.Box([0], [0.9]) }).Judging(new([2])), [2], 2),
        ["limit"] = () =>
            new(
                Plain(2, (z, x) => x.Dot(z + [3, 4])) with
                {
                    Limits = [new(Plain(1, (z, x) => x.Dot(x) + z[0]).Objective, 1, true)],
                },
                [-0.5, -0.7],
                2
            ),
        ["wide"] = () => new(Wide, Vec.Zeros(17), 2),
        ["wide and steep"] = () =>
            new(Plain(17, (z, x) => (x - 1 + (RealVec)z).Square().Sum() + 3 * Square(x.Dot(z))), Vec.Zeros(17), 2),
        ["wide simplex"] = () =>
            new(
                Wide with
                {
                    Constraint = Constraint.Simplex(..9).And(Constraint.AtMost(Vec.Tabulate(17, i => i / 17.0), 3)),
                },
                Vec.Zeros(17),
                1
            ),
        ["wide projection"] = () => new(Wide with { Projection = x => x / Math.Max(1, x.Norm()) }, Vec.Zeros(17), 1),
        ["nested"] = () => new(Nested(1.5, (z, u, xi) => Square(u * xi[0] - z)), [0.5], 2),
        ["inner noise"] = () => new(Nested(3, (z, u, xi) => Square(xi[0] - 2 - u)), [2], 1),
        ["kink"] = () => new(Nested(0.2, (_, u, xi) => xi[0] + Max(u - xi[0], 0) / 0.2), [0], 3, Decay: Decay.Kink),
        ["heavy"] = () =>
            new(
                Nested(2, (_, u, xi) => Log(u) + 10 * Square(xi[0] - 1.5), (x, xi) => Exp(xi[0] * x)) with
                {
                    Budget = 100_000,
                },
                [1.3],
                1,
                Decay: Decay.HeavyTail
            ),
        ["unlucky"] = () => new(Nested(0.4, (z, u, xi) => Square(xi[0] - 1 - z) + Log(u - z + 1)), [0], 2),
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    private static AdaptiveApproximation Bowl => Plain(1, (z, x) => Square(x[0] - 1 + z[0]));

    private static AdaptiveApproximation Wide =>
        Plain(17, (z, x) => (Vec.Tabulate(17, i => 1 + i / 4.0) * (x - 1 + 0.3 * (RealVec)z)).Square().Sum());

    private static InnerLaw<double> Data => Rows(1, 2.5, 3, 4.2, 5, 5.5, 7);

    [Theory]
    [MemberData(nameof(Names))]
    public void Each_decision_stays_as_it_is(string name)
    {
        var (solver, start, epochs, skipped, decay) = Cases[name]();
        var state = solver.First(start);
        state = state.Using(EstimatorPlan.For(solver, state.Tuning.Estimators.Settings with { Decay = decay }));
        if (skipped > 0)
            state = state with { Cursor = Cursor.At(solver, Expect.Seed, skipped, skipped) };
        List<string> lines = [state.Fingerprint, Shown(solver, state)];
        while (!state.HasEnded && state.History.Length < epochs)
        {
            state = solver.Step(state, Serial);
            if (state.Epoch is null || state.Epoch.Steps == state.Tuning.Steps - 1)
                lines.Add(Shown(solver, state));
        }
        lines.Add(Rounded(state.History.SelectMany(epoch => (double[])[epoch.Value, epoch.RelativeError])));
        var answer = solver.Conclude(state, Serial);
        var found = answer.Assessment;
        lines.Add(
            Rounded([
                .. found.StandardError.Take(2),
                found.Tolerance[0],
                found.Value,
                found.ValueStandardError,
                found.RemainingGain,
                answer.Cost,
                found.Gradients,
            ])
        );
        lines.AddRange(
            found.Verdict.Reasons.Concat(found.Verdict.Notes).Select(reason => $"{reason.Kind}: {reason.Message}")
        );
        Pinned.Reads(name.Replace(' ', '-'), string.Join('\n', lines));
    }

    private static string Shown(AdaptiveApproximation solver, SolverState state)
    {
        if (state.Epoch is { } epoch)
            return "  "
                + Rounded([
                    epoch.Iterate[0],
                    epoch.Limited,
                    epoch.Retreats,
                    epoch.Reversals,
                    epoch.Longest,
                    epoch.Average.Failures.Count,
                    solver.Progress(state).Total,
                ]);
        var (tuning, settings) = (state.Tuning, state.Tuning.Estimators.Settings);
        double[] errors = state.Estimate is { } found
            ?
            [
                found.Noise[0],
                found.Bias[0],
                found.Resolution[0],
                found.Correlation,
                found.Dominance,
                tuning.CurvatureError,
                Precision.DrawsNeeded(solver, state, found),
            ]
            : [];
        return $"{tuning.Shape} {tuning.IsSmooth} {settings.Decay} {state.Ending} {state.Estimate?.IsDominated} "
            + Rounded([
                .. state.Parameter.Take(2),
                .. state.Multipliers,
                state.Cost,
                state.Size,
                state.Pool.Count,
                state.Region.Widths[0],
                state.Region.Radius,
                tuning.Metric.Reach[0],
                tuning.StepSize,
                tuning.Steps,
                tuning.Noise,
                tuning.Roughness,
                settings.Doublings,
                settings.Share,
                state.Gain,
                state.RemainingGain,
                Precision.NegligibleGain(solver, state),
                .. errors,
            ]);
    }

    /// <summary>Four digits, and nothing of what is only rounding.</summary>
    private static string Rounded(IEnumerable<double> numbers) =>
        string.Join(
            ' ',
            numbers.Select(number => Math.Abs(number) < 1e-13 ? "0" : FormattableString.Invariant($"{number:G4}"))
        );

    /// <summary>
    /// A run of some epochs. It may begin as if many draws were spent, or with a decay already found.
    /// </summary>
    private sealed record Case(
        AdaptiveApproximation Solver,
        Vec Start,
        int Epochs,
        long Skipped = 0,
        Decay Decay = Decay.Fast
    );
}
