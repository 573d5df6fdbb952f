namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class ToyTests
{
    private static readonly GaussianChain Chain = new(0.6, 0.7, 3);

    public static TheoryData<string> Names => ["gaussian-chain", "vector", "instrumental-variable", "logistic"];

    [Fact]
    public void The_two_state_chain_enumerates_to_the_reference_values()
    {
        var toy = FiniteChain.TwoState.At(0.7);
        double Truncated(int first, int last) =>
            toy.Enumerate(Definitions.Of(Estimator.Restart(LevelLaw.Paper(4, last).Ok(), first))).IfNone([]).Single();
        Expect.Close([TwoState.H], toy.H);
        Expect.Close([.. TwoState.RestartBase1.Take(7)], Enumerable.Range(0, 7).Select(last => Truncated(1, last)));
        Expect.Close([.. TwoState.RestartBase2.Take(6)], Enumerable.Range(0, 6).Select(last => Truncated(2, last)));
        Assert.Equal(("finite-chain", -1), (toy.Name, toy.F(default, toy.Optimum.Map(xi => xi * 1.8))));
        Assert.True(toy.Enumerate([new(4000, 1001)]).IsNone);
        Assert.True(toy.Enumerate([new(3000, 1), new(3000, 1)]).IsNone);
    }

    [Fact]
    public void Enumeration_agrees_with_simulation_on_three_states()
    {
        var chain = new FiniteChain(
            [
                [0.5, 0.5, 0],
                [0.1, 0.2, 0.7],
                [0.3, 0.3, 0.4],
            ],
            [1, 0, 0]
        );
        var (toy, pi) = (chain.At(0.4), chain.Stationary);
        Expect.Close(
            pi,
            Vec.Tabulate(3, to => Enumerable.Range(0, 3).Sum(from => pi[from] * chain.Transition[from][to]))
        );
        Expect.Mean(
            toy.Enumerate([new(1, 2), new(0, 2)]).IfNone([]),
            Definitions.Simulate([new(1, 2), new(0, 2)], toy.Target).Select(value => value.Ok())
        );
    }

    [Fact]
    public void Definitions_state_the_last_level()
    {
        var law = LevelLaw.Paper(4, 2).Ok();
        Assert.Equal([new(6, 6)], Definitions.Of(Estimator.SingleChain(law, 3)).ToArray());
        Assert.Equal(
            [new(0, 12)],
            Definitions.Of(new Multilevel(new SingleChainScheme(3, LaterHalf: false), law)).ToArray()
        );
        Assert.Equal(
            [new(0, 3), new(0, 3), new(0, 5)],
            Definitions.Of(new Multilevel(new AsPrintedScheme(), law)).ToArray()
        );
        Assert.Equal([new(2, 7)], Definitions.Of(new PlugIn(7, 2)).ToArray());
        Assert.Equal(21, Definitions.Of(Estimator.Restart(LevelLaw.Paper(4, 20).Ok())).Length);
        Assert.Empty(Definitions.Of(Estimator.Restart(LevelLaw.Paper(4, 21).Ok())));
        Assert.Equal(
            [Math.Pow((12 + 13 + 14 + 10) / 4.0, 2)],
            Definitions.Simulate([new(2, 3), new(0, 1)], SchemeTests.Square).Run(default).Ok()
        );
    }

    [Fact]
    public void A_gaussian_chain_starts_off_its_mean_and_decays_to_it()
    {
        var law = Chain.Around([1, -2]);
        Expect.Close([3.1, 0.1], law.Start.Run(default));
        Expect.Mean(
            [1.6, -2, 0.49 * 0.64],
            law.Kernel!.StepFrom([2, -2])
                .Select(step => Vec.Of(step.State[0], step.State[1], Math.Pow(step.State[1] + 2, 2)))
        );
        Expect.Mean([1, 0.49], law.Exact!.Select(x => Vec.Of(x[0], Math.Pow(x[1] + 2, 2))));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void The_stated_gradient_is_phi_of_the_exact_mean(string name)
    {
        var toy = Make(name);
        var (target, h) = (toy.Target, new double[toy.Target.Size]);

        // g is linear in X, and without deviation the exact draw is the mean.
        target.Statistic(Make(name, Chain with { Deviation = 0 }).Target.Law.Exact!.Run(default), h);
        Expect.Close(toy.H, target.Phi(Vec.Of(h)));
        Assert.Equal(name, toy.Name);
        Assert.Equal(
            Verdict.Pass,
            GradientChecks.OfG(toy.Problem, toy.Z, target.Law.Exact!.Run(default), toy.Xi).Verdict
        );
        Assert.Equal(
            Verdict.Pass,
            GradientChecks.OfF(toy.Problem, toy.F, toy.Z, Draw.Normals(toy.Problem.InnerDimension).Run(default)).Verdict
        );
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void The_mean_gradient_vanishes_at_the_optimum_and_not_at_the_checkpoint(string name)
    {
        var toy = Make(name);
        var z =
            from start in toy.Problem.OuterStart
            from step in toy.Problem.Outer(toy.Xi).Times(12).StepFrom(start)
            select step.State;
        Expect.Mean(Vec.Zeros(toy.Xi.Count), z.Select(value => toy.Gradient(value, toy.Optimum)), 3000);
        Assert.True(toy.H.Dot(toy.H) > 0.01);
    }

    [Fact]
    public void The_instrumental_variable_problem_is_confounded()
    {
        // The outcome is 0.4 + 1.5 (2 w + 0.7 u) + u.
        var outer = Make("instrumental-variable").Problem.OuterStart;
        var shocks = Draw.Normals(2).Run(Expect.Seed);
        Expect.Close([shocks[0], 0.4 + 3 * shocks[0] + 2.05 * shocks[1]], outer.Run(Expect.Seed));
        Expect.Mean([2.05 * 2.05], outer.Select(z => Vec.Of(Math.Pow(z[1] - 0.4 - 3 * z[0], 2))));
    }

    private static Toy<Vec, Vec> Make(string name, GaussianChain? chain = null) =>
        name switch
        {
            "gaussian-chain" => Toys.Gaussian(chain ?? Chain, 1.5, 0.6, 0.9),
            "vector" => Toys.Vector(chain ?? Chain, 0.3, 0.8),
            "instrumental-variable" => Toys.InstrumentalVariable(chain ?? Chain, 0.4, 1.5, 2),
            _ => Toys.Logistic(chain ?? Chain, 2, -1),
        };

    [Fact]
    public void The_standard_problems_are_checked_where_the_manual_says()
    {
        Expect.Close([1.013826, 1.382628], Toys.Vector(new()).H, 1e-6);
        Expect.Close([3.52, 2.816], Toys.InstrumentalVariable(new()).H);
        Expect.Close([0.718425, -0.478950], Toys.Logistic(new()).H, 1e-6);
    }
}
