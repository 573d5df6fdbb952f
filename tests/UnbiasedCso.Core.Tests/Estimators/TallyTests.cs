using System.Buffers;

namespace UnbiasedCso.Core.Tests;

/// <summary>What the running sums of a replicate keep, and the memory that they take.</summary>
[Trait("Category", "Quick")]
public class TallyTests
{
    private static readonly State Only = new();

    private static readonly Target<State> Storing = new(InnerLaw.Of(Rand.Return(Only)), 10_000, (_, _) => null, m => m)
    {
        OfSample = (states, _) => Vec.Of(states.Length),
    };

    [Fact]
    public void The_first_failure_outlasts_later_states()
    {
        using var tally = new Tally<int>(
            SchemeTests.Square with
            {
                Statistic = (x, _) => x < 3 ? new Failure(FailureKind.ParticleCollapse, $"at {x}") : null,
            },
            default
        );
        foreach (var state in new[] { 1, 2, 3 })
            tally.Add(state);
        tally.Phi(tally.TakeBlock()).Fails(FailureKind.ParticleCollapse, "at 1");
    }

    [Fact]
    public void A_block_of_stored_states_has_their_range_and_no_sum()
    {
        using var tally = new Tally<State>(Storing, default);
        tally.AddDraws(2);
        tally.TakeBlock();
        tally.AddDraws(3);
        var block = tally.TakeBlock();
        Assert.Equal((2..5, 0), (block.Kept, block.Sum.Count));
    }

    [Fact]
    public void Replicates_that_store_their_states_reuse_their_memory_however_wide_the_statistic()
    {
        const int States = 300;
        Assert.InRange(LeastAllocated(() => Store(States)), 0, States * sizeof(double));
    }

    [Fact]
    public void No_state_is_kept_alive_by_the_pool_after_its_replicate()
    {
        Store(200);
        var reused = ArrayPool<Weighted<State>>.Shared.Rent(200);
        Assert.DoesNotContain(reused, entry => entry.State is not null);
        ArrayPool<Weighted<State>>.Shared.Return(reused);
    }

    [Fact]
    public void Draws_in_bulk_are_never_asked_for_an_empty_batch()
    {
        const int Most = Replay.Program.MostDraws;
        var counts = new List<int>();
        DrawInBulk(Twos(1, counts), 2 * Most);
        Assert.Equal([Most, Most], counts);
    }

    [Fact]
    public void Draws_in_bulk_reuse_their_columns()
    {
        var bulk = Twos(100, []);
        Assert.InRange(LeastAllocated(() => DrawInBulk(bulk, 1)), 0, 8 * bulk.Dimension * sizeof(double));
    }

    /// <summary>Bulk draws whose every coordinate is 2. The size of each batch is added to a list.</summary>
    internal static BulkDraws Twos(int dimension, List<int> counts) => new(dimension, (rng, count, columns, stride) =>
        {
            counts.Add(count);
            columns[..(dimension * stride)].Fill(2);
            return rng;
        });

    /// <summary>The fewest bytes that an action allocates in a few calls. The first call fills the pools.</summary>
    internal static long LeastAllocated(Action action) =>
        Enumerable
            .Range(0, 4)
            .Min(_ =>
            {
                var before = GC.GetAllocatedBytesForCurrentThread();
                action();
                return GC.GetAllocatedBytesForCurrentThread() - before;
            });

    private static void Store(int states)
    {
        using var tally = new Tally<State>(Storing, default);
        tally.AddDraws(states);
    }

    private static void DrawInBulk(BulkDraws bulk, int draws)
    {
        var law = InnerLaw.Of<Vec>(bulk.One) with { Bulk = bulk };
        using var tally = new Tally<Vec>(new(law, 0, (_, _) => null, mean => mean), default);
        tally.AddDraws(draws);
    }

    /// <summary>A type of state that no other test uses, so that it has its own pool.</summary>
    private sealed class State;
}
