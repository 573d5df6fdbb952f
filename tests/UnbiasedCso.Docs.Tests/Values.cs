using UnbiasedCso;
using UnbiasedCso.Core;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Randomness;

namespace Manual;

public class Values
{
    [Fact]
    public void The_value_of_information()
    {
        // A new treatment gains 0.2 + Z on average, where a study would reveal Z. Each patient's gain has a noise of 3.
        var decision = new Objective
        {
            Outer = Sampler.Normal(mean: [0], deviation: 1),
            Inner = z => Sampler.Normal(mean: z, deviation: 3),
            G = (z, x, xi) => 0.2 + x,
            F = (z, u, xi) => Real.Max(u[0], 0),
        };
        var value = Solver.Value(decision, xi: [], tolerance: 0.005);
        Console.WriteLine($"{value.Mean} ± {value.StandardError}, {value.Converged}");

        Assert.Empty(value.Warnings);
        Agreement.Within([0.506895], value.Mean, value.StandardError);
    }

    [Fact]
    public void The_probability_of_a_large_loss()
    {
        // Z is the market at the horizon. The loss there is a mean over later paths, which have a noise of 3.
        var largeLoss = new Objective
        {
            Outer = Sampler.Normal(mean: [0], deviation: 1),
            Inner = z => Sampler.Normal(mean: z, deviation: 3),
            G = (z, x, xi) => x,
            F = (z, u, xi) => u[0] > 2 ? 1 : 0,
        };
        var chance = Solver.Value(largeLoss, xi: [], tolerance: 0.001);
        Console.WriteLine($"{chance.Mean} ± {chance.StandardError}, {chance.Converged}");

        Assert.Empty(chance.Warnings);
        Agreement.Within([0.022750], chance.Mean, chance.StandardError);
    }

    [Fact]
    public void A_bermudan_put()
    {
        var discount = Math.Exp(-0.07);
        static double YearAfter(double price, RandomSource random) =>
            price * Math.Exp(0.07 - 0.3 * 0.3 / 2 + 0.3 * random.Normal());

        // Unbiased estimates of what the option is worth at a price in year 2.
        InnerLaw<double> WorthInYear2(double price) =>
            Sampler.Nested(
                Sampler.Exact(random => YearAfter(price, random)),
                g: last => [Math.Max(45 - last, 0)],
                f: u => Math.Max(45 - price, discount * u[0])
            );

        var put = new Objective<double, double>
        {
            Outer = Sampler.Exact(random => YearAfter(40, random)),
            Inner = first => Sampler.Exact(random => random.Next(WorthInYear2(YearAfter(first, random)).Exact!)),
            G = (first, worth, xi) => [worth],
            F = (first, u, xi) => discount * Real.Max(45 - first, discount * u[0]),
        };
        var value = Solver.Value(put, xi: [], tolerance: 0.05);
        Console.WriteLine($"{value.Mean} ± {value.StandardError}, {value.Converged}");

        Assert.Empty(value.Warnings);
        Agreement.Within([7.46865], value.Mean, value.StandardError);
    }

    [Fact]
    public void A_gradient_through_three_levels()
    {
        var objective = new Objective<double, NestedSample<Vec>>
        {
            Outer = Sampler.Exact(random => random.Normal()),
            Inner = z =>
                Sampler.Exact(random =>
                    random.Next(Sampler.NestedSamples(Sampler.Normal([z + random.Normal()], 1)).Exact!)
                ),
            G = (z, sample, xi) => [sample.Estimate(g: y => [xi[0] * y[0]], f: mean => mean[0] * mean[0])],
            F = (z, u, xi) => Real.Square(u[0] - 3),
        };
        var solution = Solver.Solve(objective, start: [0.7], new() { Tolerance = 0.03 });
        Console.WriteLine($"{solution.Parameter} ± {solution.StandardError}, {solution.Converged}");

        Assert.Empty(solution.Warnings);
        Agreement.Within([1], solution.Parameter, solution.StandardError);
    }

    [Fact]
    public void A_given_proposal_and_an_adapted_one()
    {
        // E[exp(3 X)] for a standard normal X is 90, but nearly all of it comes from draws near 3.
        var heavy = new Objective
        {
            Outer = Sampler.Data<Vec>([
                [0],
            ]),
            Inner = z => Sampler.Normal([0], 1),
            G = (z, x, xi) => xi * x,
            F = (z, u, xi) => u[0],
            InLogs = true,
        };
        var given = Solver.Value(heavy with { Proposal = (z, xi) => Sampler.Normal(xi, 1) }, [3]); // 4.5
        var adapted = Solver.Value(heavy with { AdaptProposal = true }, [3]); // 4.5

        Assert.Empty(given.Warnings.Concat(adapted.Warnings));
        Agreement.Within(
            [4.5, 4.5],
            [.. given.Mean, .. adapted.Mean],
            [.. given.StandardError, .. adapted.StandardError]
        );
    }
}
