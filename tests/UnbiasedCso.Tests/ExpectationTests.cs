using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Tests;

public class ExpectationTests
{
    /// <summary>The reference is posteriordb's, from 10,000 draws of Stan.</summary>
    [Fact]
    public void Eight_schools_match_the_reference()
    {
        RealVec effects = Vec.Of(28, 8, -3, 7, -1, 1, 18, 12);
        RealVec errors = Vec.Of(15, 10, 16, 11, 9, 11, 10, 18);
        Real LogDensity(RealVec p)
        {
            var (spread, jacobian) = Transform.Positive(p[9]);
            var misses = (effects - p[8] - spread * p[..8]) / errors;
            return jacobian
                - Real.LogP1(Real.Square(spread / 5))
                - (Real.Square(p[8] / 5) + p[..8].Dot(p[..8]) + misses.Dot(misses)) / 2;
        }

        var found = Expectation.Of(Sampler.Density(LogDensity, Vec.Zeros(10)), x =>
            [x[8] + Math.Exp(x[9]) * x[0], x[8], Math.Exp(x[9])]
        );
        Vec referenceError = [0.0557, 0.033, 0.0319];
        Expect.WithinErrors(
            [6.15050229, 4.41051834, 3.60205952],
            found.Mean,
            Vec.Tabulate(3, i => double.Hypot(referenceError[i], found.StandardError[i]))
        );
        Assert.All(found.StandardError.Zip(found.StandardDeviation, (error, deviation) => error / deviation), share =>
            Assert.InRange(share, 0, 0.03)
        );
    }

    [Fact]
    public void Threads_do_not_change_the_bits()
    {
        var law = Sampler.Density(p => -p[0] * p[0] / 2 + p[1] - Real.Exp(p[1]), [0, 0]);
        Expectation On(int threads) =>
            Expectation.Of(law, x => [x[0], Math.Exp(x[1])], run: new() { Threads = threads });
        Assert.Equal(On(1), On(3));
        Expect.WithinErrors([0, 1], On(2).Mean, On(2).StandardError);
    }

    [Fact]
    public void Exact_draws_far_from_zero_keep_their_deviation()
    {
        var found = Expectation.Of(Sampler.Exact(random => 1e9 + random.Normal()), x => [x, 3]);
        Expect.Close([1, 0], found.StandardDeviation, 0.1);
        Expect.WithinErrors([1e9, 3], found.Mean, found.StandardError);
        Assert.False(
            Expectation.Of(Sampler.Exact(random => random.Normal()), x => [x], new() { Budget = 100 }).Converged
        );
    }

    [Fact]
    public void A_chain_that_cannot_move_is_refused()
    {
        static Expectation Walk(double scale, double constant = 0) =>
            Expectation.Of(Sampler.RandomWalk(x => constant - x.Dot(x) / 2, [3, 3, 3, 3, 3], scale), x => x);
        Assert.Contains(
            "stuck",
            Assert.Throws<ChainsDidNotMeetException>(() => Walk(100)).Message,
            StringComparison.Ordinal
        );
        Assert.Throws<InvalidInputException>(() => Walk(0));
        Assert.Throws<InvalidInputException>(() => Walk(double.NaN));
        Assert.Throws<InvalidInputException>(() => Walk(1, double.NaN));
        Assert.Throws<InvalidInputException>(() => Expectation.Of(Sampler.Density(_ => double.NaN, [0]), x => x));
        Assert.Throws<InvalidInputException>(() => Expectation.Of(Sampler.Density(p => -p[0] * p[0], [0, 0]), x => x));
        var stuck = Sampler.Chain(3.0, (x, random) => random.Uniform() < 1e-9 ? 0 : x);
        Assert.Throws<ChainsDidNotMeetException>(() => new EstimatorOptions().For(stuck, Expect.Seed));
    }

    [Fact]
    [Trait("Category", "Long")]
    public void Chains_meet_in_a_thousand_dimensions() =>
        Assert.InRange(
            Expectation.Meetings(Sampler.Density(KnownPosteriors.CorrelatedNormal, Vec.Zeros(1000)), pairs: 10).Mean,
            1,
            60
        );

    [Fact]
    public void A_nested_posterior_that_moves_with_Z_is_solved()
    {
        var known = KnownPosteriors.Nested(4);
        var solution = known.Solve(1);
        Assert.Empty(solution.Warnings);
        Expect.WithinErrors(known.Optimum, solution.Parameter, solution.StandardError);
    }
}
