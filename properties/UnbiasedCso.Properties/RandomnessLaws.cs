using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Properties;

public class RandomnessLaws
{
    [Seeded]
    public bool Left_identity(Rng rng, int value) => Rand.Return((double)value).Bind(Jitter)(rng) == Jitter(value)(rng);

    [Seeded]
    public bool Right_identity(Rng rng, int value) => Jitter(value).Bind(Rand.Return)(rng) == Jitter(value)(rng);

    [Seeded]
    public bool Associativity(Rng rng) =>
        Draw.Normal.Bind(Jitter).Bind(Spread)(rng) == Draw.Normal.Bind(x => Jitter(x).Bind(Spread))(rng);

    [Seeded]
    public bool Mapping_composes(Rng rng) =>
        Draw.Normal.Select(Math.Exp).Select(Math.Sqrt)(rng) == Draw.Normal.Select(x => Math.Sqrt(Math.Exp(x)))(rng);

    [Seeded]
    public bool Children_differ_from_each_other_their_cousins_and_their_parent(Rng rng, long index)
    {
        Rng[] family =
        [
            rng,
            rng.Split(index),
            rng.Split(index + 1),
            rng.Split(index).Split(index),
            rng.Split(index).Split(index + 1),
            rng.Split(index + 1).Split(index),
            Draw.Uniform(rng).Next.Split(index),
        ];
        return family.SelectMany(member => Draw.Uniform.Repeat(8).Run(member)).Distinct().Count() == 8 * family.Length;
    }

    [Seeded(10)]
    public void Siblings_and_their_parent_are_uncorrelated(Rng rng) =>
        Expect.Mean(
            [0, 0, 0, 0],
            from parent in Rand.Fork
            let at = parent with
            {
                Key = parent.Key ^ rng.Key,
            }
            let x = Draw.Normal.Run(at.Split(0))
            let y = Draw.Normal.Run(at.Split(1))
            select Vec.Of(x, x * y, x * Draw.Normal.Run(at), (x * x - 1) * (y * y - 1))
        );

    [Seeded]
    public bool Steps_in_two_runs_equal_those_in_one(Rng rng, byte n, byte m)
    {
        var kernel = Metropolis.RandomWalk(x => -x.Dot(x), 1);
        return Kernel.Cycle(kernel.Times(n), kernel.Times(m))([1, 2], rng) == kernel.Times(n + m)([1, 2], rng);
    }

    [Seeded(20)]
    public bool Iterations_in_two_runs_equal_those_in_one(Toy<Vec, Vec> toy, Rng rng, byte n, byte m)
    {
        var loop = StochasticApproximation.For(
            toy.Problem,
            new PlugIn(3),
            new(Direction.Minimise, toy.Xi.Map(_ => 0.05)) { AverageFrom = 5 },
            2,
            new SerialExecutor()
        );
        var start = new Iterate<Vec>(toy.Z, toy.Xi);
        return loop.Run(loop.Run(start, n, rng).Ok(), m, rng).Ok() == loop.Run(start, n + m, rng).Ok();
    }

    [Seeded(20)]
    public bool Any_number_of_threads_gives_the_same_bits(Toy<Vec, Vec> toy, Rng rng, byte threads)
    {
        Replicates On(IExecutor executor) =>
            Replicates.Run(Estimator.Antithetic().Estimate(toy.Target), 500, executor).Run(rng).Ok();
        return On(new ThreadExecutor(1 + threads % 8)) == On(new SerialExecutor());
    }

    [Seeded(1)]
    public bool A_million_steps_need_no_stack(Rng rng) =>
        Kernel.From<int>(x => Rand.Return(x + 1)).Times(1_000_000)(0, rng).Step.State == 1_000_000;

    private static Rand<double> Jitter(double x) => Draw.Normal.Select(noise => x + noise);

    private static Rand<double> Spread(double x) => Draw.Gamma(1 + Math.Abs(x), 2);
}
