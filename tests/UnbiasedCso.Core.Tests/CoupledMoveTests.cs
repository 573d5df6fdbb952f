namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class CoupledMoveTests
{
    private static readonly CheckOptions Evidence = new()
    {
        Replicates = 1500,
        FalseAlarmRate = Expect.FalseAlarmRate,
        Resolution = 0.5,
    };
    private static readonly Density<Vec> Pair = Densities.Normal(
        [0, 0],
        [
            [1, 0.8],
            [0.8, 1],
        ]
    );

    public static TheoryData<string> Names => [.. Moves.Keys];

    private static Dictionary<string, CoupledMove<Vec>> Moves =>
        new()
        {
            ["langevin"] = new(
                Metropolis.Langevin(LogDensity, Gradient, 0.7),
                Metropolis.CoupledLangevin(LogDensity, Gradient, 0.7)
            ),
            ["hamiltonian"] = CoupledMoves.Mixture(
                (3, Metropolis.Hamiltonian(LogDensity, Gradient, 0.7, 3)),
                (1, Metropolis.Hamiltonian(LogDensity, Gradient, 0.3, 1))
            ),
            ["independent"] = CoupledMoves.Independent(
                LogDensity,
                Densities.Normal(
                    [0.5, 0],
                    [
                        [2, 0],
                        [0, 2],
                    ]
                )
            ),
            ["gibbs"] = CoupledMoves.Cycle(
                CoupledMoves.Gibbs<Vec, double>(
                    x => x[0],
                    (x, value) => [value, x[1]],
                    x => Densities.Normal(0.8 * x[1], 0.6)
                ),
                CoupledMoves.OnPart<Vec, double>(
                    x => x[1],
                    (x, value) => [x[0], value],
                    x => new(y => Densities.Normal(y / 2, 1), y => LogDensity([x[0], y]))
                )
            ),
        };

    [Theory]
    [MemberData(nameof(Names))]
    public void Each_move_keeps_its_target_and_its_coupling_is_faithful_and_meets(string name)
    {
        var move = Moves[name];
        Assert.Equal(Verdict.Pass, KernelChecks.Invariant(move.Kernel.Times(2), Pair.Draw, x => x, Evidence).Verdict);
        Assert.Equal(
            Verdict.Pass,
            KernelChecks.Marginals(move.Coupled, move.Kernel, Pair.Draw, x => x, Evidence).Verdict
        );
        Assert.Equal(
            Verdict.Pass,
            KernelChecks.Faithful(move.Coupled, Pair.Draw, x => x, Evidence with { Replicates = 200 }).Verdict
        );
        var times = MeetingTimes.Measure(move.From(Pair.Draw), 3, 8, 200, new SerialExecutor()).Run(Expect.Seed).Ok();
        Pinned.Matches(name, times.Times.Concat(move.Kernel.Times(9)([1, 2], Expect.Seed).Step.State));
    }

    [Fact]
    public void Empty_cycles_and_invalid_paths_are_handled()
    {
        Assert.Equal(
            (true, false),
            (CoupledKernel.Cycle<int>()(1, 1, default).Pair.Met, CoupledKernel.Cycle<int>()(1, 2, default).Pair.Met)
        );
        Assert.Throws<ArgumentOutOfRangeException>(() => Metropolis.Hamiltonian(LogDensity, Gradient, 0, 1));
        Assert.Throws<ArgumentOutOfRangeException>(() => Metropolis.Hamiltonian(LogDensity, Gradient, 1, 0));
        Assert.Equal(
            new([0], 0, 1),
            Metropolis.Langevin(x => x[0] == 0 ? 0 : double.NaN, x => x, 1)([0], Expect.Seed).Step
        );
    }

    [Fact]
    public void Each_law_draws_from_its_own_normalised_density()
    {
        Density<double>[] laws =
        [
            Densities.Normal(1, 2),
            Densities.StudentT(9, 1, 2),
            Densities.Gamma(3, 2),
            Densities.InverseGamma(9, 20),
            Densities.Beta(2, 5),
            Densities.Uniform(1, 4),
        ];
        foreach (var law in laws)
        {
            double Moment(int power) =>
                Enumerable
                    .Range(-3000, 6000)
                    .Select(i => (i + 0.5) / 100)
                    .Sum(x => Math.Pow(x, power) * Math.Exp(law.Log(x))) / 100;
            Assert.Equal(1, Moment(0), 1e-3);
            Expect.Mean([Moment(1), Moment(2)], law.Draw.Select(x => Vec.Of(x, x * x)), 3000);
        }
        foreach (var law in new[] { Densities.Poisson(0.7), Densities.Poisson(4.5), Densities.Categorical([1, 2, 5]) })
        {
            var chances = Vec.Tabulate(40, count => Math.Exp(law.Log(count - 1)));
            Assert.Equal(1, chances.Sum(), 1e-12);
            Expect.Mean(
                [.. chances.Take(5)],
                law.Draw.Select(count => Vec.Tabulate(5, i => i - 1 == count ? 1 : 0)),
                3000
            );
        }
        Assert.Equal(
            LogDensity([1, 2]) - Math.Log(2 * Math.PI * 0.6),
            Densities
                .Normal(
                    [1, 1],
                    [
                        [1, 0.8],
                        [0.8, 1],
                    ]
                )
                .Log([2, 3]),
            1e-12
        );
    }

    [Fact]
    public void Parameters_out_of_range_are_refused()
    {
        Func<object>[] wrong =
        [
            () => Densities.Normal(0, 0),
            () => Densities.Normal(double.NaN, 1),
            () => Densities.Normal(0, double.PositiveInfinity),
            () => Densities.StudentT(0, 0, 1),
            () => Densities.StudentT(1, 0, 0),
            () => Densities.StudentT(1, double.NaN, 1),
            () => Densities.Gamma(0, 1),
            () => Densities.Gamma(1, 0),
            () => Densities.Uniform(2, 1),
            () => Densities.Poisson(0),
            () => Densities.Poisson(1e9),
        ];
        Assert.All(wrong, make =>
            Assert.Contains("law are out of range", Assert.Throws<ArgumentOutOfRangeException>(make).Message)
        );
    }

    private static double LogDensity(Vec x) => x.Dot(Gradient(x)) / 2;

    private static Vec Gradient(Vec x) => Vec.Of(0.8 * x[1] - x[0], 0.8 * x[0] - x[1]) / 0.36;
}
