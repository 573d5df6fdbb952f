namespace UnbiasedCso.Core.Tests;

/// <summary>Negative controls: the kit must catch each of these, and pass the sound version beside it.</summary>
public class PlantedFaultTests
{
    private static readonly CheckOptions Options = new()
    {
        Replicates = 10_000,
        FalseAlarmRate = Expect.FalseAlarmRate,
        Resolution = 1,
    };
    private static readonly Toy<Unit, int> TwoStates = FiniteChain.TwoState.At(0.7);
    private static readonly LevelLaw Short = LevelLaw.Paper(4, 4).Ok();
    private static readonly InnerLaw<Vec> Sound = new GaussianChain().Around([0]);

    [Fact]
    public void The_papers_printed_weights()
    {
        Assert.Equal(
            ["truncated target", "telescopes"],
            Failed(new Multilevel(new AsPrintedScheme(), LevelLaw.Paper(4, 6).Ok()))
        );
        Assert.Empty(Failed(Estimator.Restart(Short, 2)));
    }

    [Fact]
    public void Plug_in_claimed_as_unbiased()
    {
        Assert.Equal(Verdict.Fail, EstimatorChecks.Unbiased(new PlugIn(8), TwoStates, Options).Verdict);
        var honest = Suite.Run(new PlugIn(1), TwoStates, Options).Checks[0];

        // One state from the start has mean 0.1 cos 0.7 + 2.7 cos 2.1.
        Assert.Equal(Verdict.Pass, honest.Verdict);
        Assert.EndsWith("; truncation bias 1.84 ± 0", honest.Detail, StringComparison.Ordinal);
    }

    [Fact]
    public void A_missing_division_by_the_level_probability() =>
        Assert.Equal(["unbiased"], Failed(new Unweighted(IsTruncated: false)));

    [Fact]
    public void Levels_that_do_not_telescope()
    {
        Assert.Equal(["telescopes"], Failed(new Multilevel(new Doubled(), LevelLaw.Paper(4, 7).Ok())));
        Assert.Empty(Failed(new Multilevel(new AntitheticScheme(), Short)));
    }

    [Fact]
    public void A_level_law_with_infinite_variance()
    {
        var profile = LevelProfile
            .Measure(new RestartScheme(), Toys.Gaussian(new(Offset: 0)).Target, 6, Options with { Replicates = 1000 })
            .Ok();
        Assert.Equal(Verdict.Fail, profile.FiniteVariance(LevelLaw.Geometric(1.5).Ok()).Verdict);
    }

    [Fact]
    public void A_kernel_with_the_wrong_target()
    {
        Assert.Equal(Verdict.Pass, KernelChecks.Invariant(Sound.Kernel!, Sound.Exact!, x => x, Options).Verdict);
        Assert.All([new GaussianChain().Around([0.1]), new GaussianChain(Deviation: 0.6).Around([0])], wrong =>
            Assert.Equal(Verdict.Fail, KernelChecks.Invariant(wrong.Kernel!, Sound.Exact!, x => x, Options).Verdict)
        );
    }

    [Fact]
    public void A_coupling_with_a_wrong_marginal_or_that_lets_chains_part()
    {
        CoupledKernel<Vec> Spoiled(Func<Pair<Vec>, Pair<Vec>> spoil) =>
            (x, y, rng) => Sound.Coupled!(x, y, rng) is var (pair, next) ? (spoil(pair), next) : default;
        Assert.All(
            [
                Spoiled(pair => pair with { Second = pair.Second + [0.1] }),
                Spoiled(pair => pair with { First = 1.2 * pair.First }),
            ],
            wrong =>
                Assert.Equal(
                    Verdict.Fail,
                    KernelChecks.Marginals(wrong, Sound.Kernel!, Sound.Exact!, x => x, Options).Verdict
                )
        );

        string Faults(CoupledKernel<Vec> kernel) =>
            KernelChecks.Faithful(
                kernel,
                rng => (Vec.Of(100 * (rng.Position % 2)), rng.Skip(1)),
                x => x,
                Options with
                {
                    Replicates = 10,
                }
            )
                is var result
                ? $"{result.Verdict} {result.Detail}"
                : "";
        Assert.Equal(
            "Pass in 10 trials, equal chains separated 0 times, and unequal chains were reported as met 0 times",
            Faults(Sound.Coupled!)
        );
        Assert.Equal(
            "Fail in 10 trials, equal chains separated 10 times, and unequal chains were reported as met 0 times",
            Faults(Spoiled(pair => pair with { Met = false }))
        );
        Assert.Equal(
            "Fail in 10 trials, equal chains separated 10 times, and unequal chains were reported as met 0 times",
            Faults(Spoiled(pair => pair with { Second = pair.Second + [1] }))
        );
        Assert.Equal(
            "Fail in 10 trials, equal chains separated 0 times, and unequal chains were reported as met 10 times",
            Faults(Spoiled(pair => pair with { Met = true }))
        );
    }

    [Fact]
    public void A_transposed_jacobian()
    {
        var toy = Toys.Vector(new());
        var transposed = toy.Problem with
        {
            G = (z, x, xi, g, jacobian) =>
            {
                var right = new double[6];
                toy.Problem.G(z, x, xi, g, right);
                for (var i = 0; i < 6; i++)
                    jacobian[i % 2 * 3 + i / 2] = right[i];
            },
        };
        Assert.Equal(
            new CheckResult("Jacobian of g", Verdict.Fail, "row 0, column 1 is 7; differences give 0"),
            GradientChecks.OfG(transposed, toy.Z, [1, 7, 3], toy.Xi)
        );
    }

    [Fact]
    public void The_kit_says_when_it_cannot_know_and_when_an_estimator_breaks()
    {
        var unknown = Suite.Run(new Unweighted(IsTruncated: true), TwoStates, Options).Checks[0];
        Assert.Equal(Verdict.Inconclusive, unknown.Verdict);
        Assert.Contains("is not known", unknown.Detail, StringComparison.Ordinal);

        var broken = Suite.Run(new Multilevel(new AntitheticScheme(0), Short), TwoStates, Options).Checks;
        Assert.Equal(
            ["truncated target", "telescopes"],
            broken
                .Where(check =>
                    check.Verdict == Verdict.Fail && check.Detail.Contains("base length", StringComparison.Ordinal)
                )
                .Select(check => check.Check)
        );
    }

    [Fact]
    public void The_suite_runs_what_applies_on_every_standard_problem()
    {
        var few = Options with { Replicates = 100, Budget = 100 };
        Assert.Equal(
            ["two-state", "gaussian-chain", "vector", "instrumental-variable", "logistic"],
            Suite.Problems.ToArray()
        );
        Assert.Equal(Suite.Problems, Suite.Run(new PlugIn(1), few).Select(findings => findings.Problem));

        var coupled = Suite.Run(Estimator.Coupled(Suite.Pilot("two-state").Run(default).Ok()), TwoStates, few);
        Assert.Equal(
            ["coupled", "unbiased", "telescopes", "finite variance", "finite cost"],
            coupled.Checks.Select(check => check.Check).Prepend(coupled.Subject)
        );
        IEstimator[] others =
        [
            Estimator.Antithetic(),
            Estimator.Restart(LevelLaw.Paper(4, 2).Ok()),
            new Multilevel(new AntitheticScheme(), LevelLaw.Geometric(1.5, 11).Ok()),
        ];
        Assert.Equal(
            [5, 9, 5, 11],
            others
                .Select(estimator => Suite.Run(estimator, TwoStates, few))
                .Prepend(coupled)
                .Select(findings => findings.Profile!.Levels.Length)
        );

        var own = Suite.Problems.Select(name => Suite.CheckProblem(name, Options with { Replicates = 500 })).ToArray();
        Assert.Equal(
            [
                "problem",
                "kernel invariance",
                "coupling marginals",
                "coupling faithfulness",
                "Jacobian of g",
                "gradient of f",
            ],
            own[0].Checks.Select(check => check.Check).Prepend(own[0].Subject)
        );
        Assert.All(own.SelectMany(findings => findings.Checks), check => Assert.Equal(Verdict.Pass, check.Verdict));
    }

    private static IEnumerable<string> Failed(IEstimator estimator) =>
        Suite
            .Run(estimator, TwoStates, Options with { Replicates = 20_000 })
            .Checks.Where(check => check.Verdict == Verdict.Fail)
            .Select(check => check.Check);

    private sealed record Unweighted(bool IsTruncated) : IEstimator
    {
        public string Name => "unweighted";

        public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
            from level in Estimator.Antithetic().Levels.Draw
            from run in new AntitheticScheme().Run(target, level, level)
            select run.Map(increments => new Estimate(increments.Values[0], increments.Cost));
    }

    /// <summary>Counts every increment above level 0 twice.</summary>
    private sealed record Doubled : ILevelScheme
    {
        public string Name => "doubled";

        public Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last) =>
            from run in new AntitheticScheme().Run(target, first, last)
            select run.Map(all =>
                all with
                {
                    Values = [.. all.Values.Select((delta, i) => first + i > 0 ? 2 * delta : delta)],
                }
            );
    }
}
