using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Posteriors;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

/// <summary>How divergent paths are noticed, counted and reported.</summary>
public class DivergenceTests
{
    private const string Funnel =
        "The density has a sharp region, such as a funnel, that the chains may miss. Reparameterise it.";

    // Its pilot runs once, and a path from beyond its wall always diverges.
    private static readonly InnerLaw<Vec> Cliff = Sampler.Density(
        x => -x[0] * x[0] / 2 - 1e12 * Real.Square(Real.Max(x[0] - 30, 0)),
        [0]
    );
    private static readonly Vec BeyondTheWall = [31];
    private static readonly Vec Diverged = Cliff.Kernel(BeyondTheWall, Expect.Seed).Step.State;

    [Fact]
    public void A_divergence_is_noticed_once_whether_or_not_the_state_keeps_it()
    {
        Assert.True(TunedDensity.HasDiverged(Diverged));
        DensityScope.ForgetDivergences();
        Assert.True(DensityScope.TakeDivergence(Diverged));
        Cliff.Kernel(BeyondTheWall, Expect.Seed);
        Cliff.Kernel(BeyondTheWall, Expect.Seed);
        Cliff.Kernel([0], Expect.Seed);
        Assert.Equal((true, false), (DensityScope.TakeDivergence(0), DensityScope.TakeDivergence(0)));
        Cliff.Coupled(BeyondTheWall, [0], Expect.Seed);
        Assert.True(DensityScope.TakeDivergence(0));
    }

    [Fact]
    public void A_scope_ends_with_its_work()
    {
        var scope = new DensityScope(_ => null);
        Assert.Same(scope, scope.Within(() => DensityScope.Current));
        Assert.Null(DensityScope.Current);
    }

    [Fact]
    public void A_probe_counts_divergences_for_a_hundredth_of_the_cost()
    {
        var steps = 0;
        var quarter = Sampler.Chain(Vec.Of(0), (_, _) => ++steps % 4 == 0 ? Diverged : [0]);
        DensityScope.Notice(Diverged);
        Assert.Equal(
            $"25% of our paths diverged. {Funnel}",
            Assert.Single(Divergences.Probe([quarter, quarter], 4000, OneThread, "our")).Message
        );
        Assert.Equal(40, steps);
        Assert.Empty(Divergences.Probe([quarter, Sampler.Exact(_ => Diverged)], 4000, OneThread, "our"));
    }

    [Fact]
    public void Replicates_count_their_own_divergences()
    {
        Assert.Equal(
            [$"100% of the paths diverged. {Funnel}"],
            Expectation.Of(Sampler.Exact(_ => Diverged), x => x, new() { Replicates = 2 }, OneThread).Warnings
        );
        DensityScope.Notice(Diverged);
        Assert.True(Expectation.Of(Normal, x => [x], new() { Replicates = 2 }, OneThread).Converged);
    }

    [Fact]
    public void A_gradient_and_a_solve_report_the_divergences_of_a_wrapped_density()
    {
        var stuck = new InnerLaw<double>(Rand.Return(0.0))
        {
            Kernel = Kernel.OnPart<double, Vec>(_ => BeyondTheWall, (x, _) => x + 1, _ => Cliff.Kernel),
        };
        var plugIn = new EstimatorOptions { Kind = EstimatorKind.PlugIn, ChainLength = 2 };
        Assert.Equal(
            [$"100% of the paths diverged. {Funnel}"],
            Gradient(stuck, _ => 1, 2, OneThread, plugIn).Verdict.Warnings
        );
        var objective = new Objective<double, double>
        {
            Outer = stuck,
            Inner = _ => stuck,
            G = (_, _, xi) => xi,
            F = (_, u, _) => u.Dot(u),
        };
        var warnings = Solver.Solve(objective, [1], new() { Iterations = 2, Estimator = plugIn }, OneThread).Warnings;
        Assert.Contains($"100% of the outer chain's paths diverged. {Funnel}", warnings);
        Assert.Contains($"100% of the inner chains' paths diverged. {Funnel}", warnings);
    }

    [Fact]
    public void No_more_replicates_are_drawn_once_a_run_is_spoilt()
    {
        Expectation Found(InnerLaw<Vec> law, RunOptions run) =>
            new MeanSizing<Vec>(
                new(law, new(x => x, _ => "x"), new AntitheticScheme(), new(run, new(run)), Expect.Seed),
                _ => "x",
                new(),
                new(run)
            )
                .Coupled()
                .Result;
        Assert.Equal(50, Found(Sampler.Exact(_ => Diverged), OneThread).Replicates);
        var calls = 0;
        Assert.Equal(
            100,
            Found(Sampler.Exact(random => ++calls > 60 ? Diverged : [random.Normal()]), OneThread).Replicates
        );
        var late = Found(Sampler.Exact(_ => Vec.Of(1)), NoTime);
        Assert.Equal((32, true), (late.Replicates, late.Verdict.Has(ReasonKind.TimeLimit)));
    }
}
