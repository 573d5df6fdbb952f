using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

/// <summary>
/// The chain goes round 0, 1, 2, so whole turns give exact means, and the gradient is that of a formula.
/// </summary>
[Trait("Category", "Quick")]
public class NestedGradientTests
{
    private static readonly Vec Xi = [0.4, -0.3];
    private static readonly InnerLaw<int> Round = new(Rand.Return(0))
    {
        Kernel = Kernel.From<int>(x => Rand.Return((x + 1) % 3)),
    };

    [Theory]
    [InlineData(1, false, false)]
    [InlineData(1, true, false)]
    [InlineData(1, false, true)]
    [InlineData(2, true, true)]
    [InlineData(8, false, false)]
    [InlineData(8, false, true)]
    [InlineData(8, true, false)]
    public void Every_way_to_the_gradient_gives_that_of_the_formula(int size, bool inLogs, bool isTilted)
    {
        // The chain slowly raises g, so that the pieces of a long sample differ.
        static Real Entry(int x, int i, RealVec xi) => (x % 3 + i) * xi[0] + xi[1] * xi[1] + x / 3000;
        static Real Tilt(int x, RealVec xi) => x % 3 * (xi[1] - Xi[1]) + 5;
        static Real F(RealVec u, RealVec xi) => u.Dot(u) / 100 + u[0] + Real.Sin(xi[0]);
        var counting = Round with { Kernel = Kernel.From<int>(x => Rand.Return(x + 1)) };
        var problem = new DifferentiableProblem<int, int>(
            (_, _) => counting,
            (_, x, xi) => RealVec.Tabulate(size, i => Entry(x, i, xi)),
            (_, u, xi) => F(u, xi)
        )
        {
            InLogs = inLogs,
            InnerLogDensity = isTilted ? (_, x, xi) => Tilt(x, xi) : null,
        };
        foreach (var length in new[] { 3, size == 1 ? 18_000 : 6000 })
        {
            Real Formula(RealVec xi)
            {
                var weights = RealVec.Tabulate(length, x => isTilted ? Tilt(x, xi) : 0).Softmax();
                RealVec Values(int i) => RealVec.Tabulate(length, x => Entry(x, i, xi));
                return F(
                    RealVec.Tabulate(size, i =>
                        inLogs ? Real.Log(weights.Dot(Values(i).Exp())) : weights.Dot(Values(i))
                    ),
                    xi
                );
            }

            var (value, gradient) = Derivative.Of(Formula, Xi);
            var target = problem.Targets(0, Xi, withValue: true)(0, Xi);
            var byJacobian = target with { Phi = mean => target.Phi(mean) };
            foreach (var way in length == 3 ? new[] { target, byJacobian } : [target])
                Expect.Close([.. gradient, value], new PlugIn(length).Estimate(way).Run(default).Ok().Value, 1e-9);
        }
    }

    [Fact]
    public void Kept_states_give_the_increments_of_running_sums()
    {
        var problem = new DifferentiableProblem<int, Vec>(
            (_, _) => new GaussianChain().Around([1]),
            (_, x, xi) => [xi[0] * x[0] + xi[1]],
            (_, u, _) => Real.Exp(u[0])
        );
        var target = problem.Targets(0, Xi)(0, Xi);
        var bySums = target with { Phi = mean => target.Phi(mean) };
        foreach (
            var scheme in new ILevelScheme[]
            {
                new AntitheticScheme(3),
                new CoupledScheme(new(2, 2, 40)),
                new RestartScheme(),
                new SingleChainScheme(4),
            }
        )
        {
            Vec Increments(Target<Vec> way) =>
                [.. scheme.Run(way, 0, 3).Run(Expect.Seed).Ok().Values.SelectMany(level => level)];
            Expect.Close(Increments(bySums), Increments(target));
        }
    }

    [Fact]
    public void Logs_far_from_zero_neither_overflow_nor_underflow()
    {
        var problem = new DifferentiableProblem<int, int>(
            (_, _) => Round,
            (_, x, xi) => [xi[0] * (x + 1)],
            (_, u, _) => u[0]
        )
        {
            InLogs = true,
            IsLinear = true,
        };
        foreach (var (xi, slope) in new[] { (5000.0, 3.0), (-5000, 1) })
            Assert.Equal([slope], new PlugIn(3).Estimate(problem.Targets(0, [xi])(0, [xi])).Run(default).Ok().Value);
        Assert.False(problem.Targets(0, [1])(0, [1]).IsLinear);
        Assert.True((problem with { InLogs = false }).Targets(0, [1])(0, [1]).IsLinear);
    }

    [Fact]
    public void A_failure_names_its_cause()
    {
        static Fin<Estimate> Run(Func<int, RealVec, RealVec> g, bool inLogs = false, bool byJacobian = false)
        {
            var problem = new DifferentiableProblem<int, int>(
                (_, _) => Round,
                (_, x, xi) => g(x, xi),
                (_, u, _) => Real.Log(u[0])
            )
            {
                InLogs = inLogs,
            };
            var target = problem.Targets(0, [1])(0, [1]);
            return new PlugIn(3)
                .Estimate(byJacobian ? target with { Phi = mean => target.Phi(mean) } : target)
                .Run(default);
        }

        Run((x, xi) => [-x * xi[0]])
            .Fails(FailureKind.NonFiniteGradient, "at the inner mean [-1]. Has that mean left the domain");
        Run((x, xi) => [-x * xi[0]], byJacobian: true).Fails(FailureKind.NonFiniteGradient, "left the domain");
        Run((x, xi) => [xi[0] / x]).Fails(FailureKind.NonFiniteGradient, "g or its derivative is not finite");
        Run((x, xi) => [xi[0] / x], inLogs: true).Fails(FailureKind.NonFiniteGradient, "log g is not finite");
        Assert.Contains(
            "gave 1 entries and then 2",
            Assert.Throws<InvalidOperationException>(() => Run((x, xi) => RealVec.Tabulate(x + 1, _ => xi[0]))).Message
        );
    }

    [Fact]
    public void A_copy_of_a_target_with_another_function_is_estimated_by_that_function()
    {
        var problem = new DifferentiableProblem<int, int>(
            (_, _) => Round,
            (_, x, xi) => [x * xi[0]],
            (_, u, _) => u[0]
        );
        var target = problem.Targets(0, Xi)(0, Xi);
        Assert.Equal([7.0], new PlugIn(3).Estimate(target with { Phi = _ => [7] }).Run(default).Ok().Value);
    }

    [Theory]
    [InlineData(1, 100, 100)]
    [InlineData(2, 100, 100)]
    [InlineData(2, 20_000, 40_000)]
    public void Only_a_long_sample_of_a_vector_is_replayed(int size, int length, int calls)
    {
        var made = 0;
        RealVec G(RealVec xi)
        {
            made++;
            return xi[..size];
        }

        var problem = new DifferentiableProblem<int, int>((_, _) => Round, (_, _, xi) => G(xi), (_, u, _) => u.Dot(u));
        var target = problem.Targets(0, Xi)(0, Xi);
        made = 0;
        var counting = target with { Law = Round with { Kernel = Kernel.From<int>(x => Rand.Return(x + 1)) } };
        new PlugIn(length).Estimate(counting).Run(default).Ok();
        Assert.Equal(calls, made);
    }
}
