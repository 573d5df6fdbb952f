namespace UnbiasedCso.Core.Tests;

/// <summary>
/// A chain that counts 10, 11, 12, … under Φ(m) = m² makes every increment a sum that can be done by hand.
/// </summary>
[Trait("Category", "Quick")]
public class SchemeTests
{
    private static readonly InnerLaw<int> Counting = new(Rand.Return(10))
    {
        Kernel = Kernel.From<int>(x => Rand.Return(x + 1)),
        Exact = rng => ((int)rng.Position, rng.Skip(1)),
    };

    internal static Target<int> Square { get; } = new(Counting, 1, (x, value) => Add(value, x), m => [m[0] * m[0]]);

    [Fact]
    public void Restart_pools_every_state_of_every_block() =>
        Check(new RestartScheme(2), 11, 11 * 11, 0, Sq((33 + 33 + 60) / 11.0) - 11 * 11);

    [Fact]
    public void A_single_chain_uses_its_first_states() =>
        Check(new SingleChainScheme(2, LaterHalf: false), 8, Sq(10.5), Sq(11.5) - Sq(10.5), Sq(13.5) - Sq(11.5));

    [Fact]
    public void Or_the_later_half_of_them()
    {
        Check(new SingleChainScheme(4), 16, Sq(12.5), Sq(15.5) - Sq(12.5), Sq(21.5) - Sq(15.5));
        Check(new SingleChainScheme(), 4, Sq(10), Sq(11) - Sq(10), Sq(12.5) - Sq(11));
    }

    [Fact]
    public void Antithetic_takes_both_halves_from_the_whole() =>
        Check(
            new AntitheticScheme(2),
            8,
            Sq(0.5),
            Sq(1.5) - (Sq(0.5) + Sq(2.5)) / 2,
            Sq(3.5) - (Sq(1.5) + Sq(5.5)) / 2
        );

    [Fact]
    public void The_printed_weights_divide_by_too_little() =>
        Check(new AsPrintedScheme(), 11, Sq(11), Sq(66 / 4.0) - Sq(33 / 2.0), Sq(126 / 8.0) - Sq(66 / 4.0));

    [Fact]
    public void Plug_in_averages_after_its_burn_in()
    {
        Assert.Equal(new Estimate([Sq(13.5)], 6), new PlugIn(4, 2).Estimate(Square).Run(default).Ok());
        Assert.Equal(new Estimate([100], 1), new PlugIn(1).Estimate(Square).Run(default).Ok());
        new PlugIn(0).Estimate(Square).Run(default).Fails(FailureKind.InvalidInput, "not 0 and 0");
        new PlugIn(1, -1).Estimate(Square).Run(default).Fails(FailureKind.InvalidInput, "not 1 and -1");
    }

    [Fact]
    public void Each_estimator_names_itself_and_what_it_lacks()
    {
        var (bare, law) = (Square with { Law = new(Counting.Start) }, LevelLaw.Paper(4, 3).Ok());
        (IEstimator Estimator, string Name, bool Truncated, string Need)[] all =
        [
            (new PlugIn(3), "plug-in", true, "a kernel,"),
            (Estimator.Restart(law), "restart", true, "a kernel,"),
            (Estimator.SingleChain(law), "single-chain", true, "a kernel,"),
            (Estimator.Antithetic(), "antithetic", false, "exact draws"),
            (Estimator.Coupled(new(1, 1, 1)), "coupled", false, "a kernel and its coupling"),
        ];
        foreach (var (estimator, name, truncated, need) in all)
        {
            Assert.Equal((name, truncated), (estimator.Name, estimator.IsTruncated));
            estimator.Estimate(bare).Run(default).Fails(FailureKind.InvalidInput, $"The {name} estimator needs {need}");
        }
        CouplingPlan
            .MeetingTime(Counting)
            .Run(default)
            .Fails(FailureKind.InvalidInput, "The coupled estimator needs a kernel and its coupling");
        new RestartScheme(0).Run(Square, 0, 1).Run(default).Fails(FailureKind.InvalidInput, "at least 1, not 0");
    }

    [Fact]
    public void A_failed_state_stops_the_chain_at_once()
    {
        var seen = 0;
        var failing = Square with
        {
            Statistic = (_, _) => ++seen >= 3 ? new Failure(FailureKind.ParticleCollapse, $"at {seen}") : null,
        };
        var moves = 0;
        var counted = failing with
        {
            Law = Counting with { Kernel = Kernel.From<int>(x => Rand.Return(++moves)), Exact = rng => (++moves, rng) },
        };
        new PlugIn(1000).Estimate(counted).Run(default).Fails(FailureKind.ParticleCollapse, "at 3");
        Assert.Equal(2, moves);
        (seen, moves) = (0, 0);
        new AntitheticScheme(1000).Run(counted, 0, 4).Run(default).Fails(FailureKind.ParticleCollapse, "at 3");
        Assert.Equal(3, moves);
    }

    [Fact]
    public void A_mean_outside_the_domain_is_a_typed_error()
    {
        var log = Square with { Phi = m => [Math.Log(11 - m[0])] };
        new SingleChainScheme()
            .Run(log, 0, 2)
            .Run(default)
            .Fails(FailureKind.NonFiniteGradient, "at the inner mean [11]. Has that mean left");
        (log with { Phi = _ => [double.NaN] })
            .Evaluate([1, 2, 3, 4, 5, 6, 7])
            .Fails(FailureKind.NonFiniteGradient, "[1, 2, 3, 4, 5, 6].");
    }

    [Fact]
    public void The_two_forms_weigh_increments_by_the_level_law()
    {
        var single = new Multilevel(new SingleChainScheme(), LevelLaw.Table([1, 1, 2]).Ok());
        IEnumerable<Estimate> Outcomes(Multilevel estimator) =>
            estimator.Estimate(Square).Repeat(60).Run(Expect.Seed).Select(e => e.Ok()).Distinct().OrderBy(e => e.Cost);
        Assert.Equal([new([400], 1), new([84], 2), new([70.5], 4)], Outcomes(single));
        Expect.Close([100, 128, 198.5], Outcomes(single with { Form = MultilevelForm.Summed }).Select(e => e.Value[0]));

        var limited = (single with { LevelLimit = 1 }).Estimate(Square).Repeat(60).Run(Expect.Seed);
        Assert.Equal([1, 2], limited.Where(e => e.IsSucc).Select(e => e.Ok().Cost).Distinct().Order());
        limited.First(e => e.IsFail).Fails(FailureKind.WorkLimit, "drew level 2, past the work limit of level 1");
    }

    [Fact]
    public void The_gradient_is_the_transposed_mean_jacobian_times_the_outer_gradient()
    {
        var problem = new CsoProblem<double, int>
        {
            InnerDimension = 2,
            OuterStart = Rand.Return(0.0),
            Outer = _ => Kernel.Identity<double>(),
            Inner = (_, _) => Counting,
            G = (z, x, xi, g, jacobian) =>
            {
                (g[0], g[1]) = (x, z + xi[2]);
                for (var i = 0; i < 6; i++)
                    jacobian[i] += i + 1;
            },
            GradientF = (z, u) => z * u,
            IsLinear = true,
        };
        var target = problem.GradientAt(2, [0, 0, 5]);
        Assert.Equal(
            21 * Vec.Of(1, 2, 3) + 14 * Vec.Of(4, 5, 6),
            new PlugIn(2).Estimate(target).Run(default).Ok().Value
        );
        Assert.Equal((8, true), (target.Size, target.IsLinear));
        var wrong = (problem with { GradientF = (_, _) => [1] }).GradientAt(2, [0, 0, 5]);
        Assert.Contains(
            "1 entries, but g has 2",
            Assert.Throws<ArgumentException>(() => wrong.Phi(Vec.Zeros(8))).Message,
            StringComparison.Ordinal
        );
    }

    private static Failure? Add(Span<double> value, int x)
    {
        value[0] += x;
        return null;
    }

    private static double Sq(double x) => x * x;

    private static void Check(ILevelScheme scheme, long cost, params double[] increments)
    {
        var (all, last) = (scheme.Run(Square, 0, 2).Run(default).Ok(), scheme.Run(Square, 2, 2).Run(default).Ok());
        Expect.Close([.. increments, increments[2]], all.Values.Concat(last.Values).Select(delta => delta[0]));
        Assert.Equal((cost, cost), (all.Cost, last.Cost));
    }
}
