using UnbiasedCso.Mpi;

namespace UnbiasedCso.Tests;

public class ClusterHeartbeatTests
{
    [Fact]
    public void Rank_0_signals_to_all_and_the_others_only_to_rank_0()
    {
        var network = new LocalNetwork(3);
        foreach (var rank in (int[])[0, 1, 2])
            new Heartbeat(network[rank], 60).Beat();
        Assert.Equal([(0, 1), (0, 2), (1, 0), (2, 0)], network.Sent.Select(sent => (sent.Message.Rank, sent.To)));
    }

    [Fact]
    public void A_rank_is_named_at_the_first_beat_after_the_timeout_and_not_before()
    {
        var network = new LocalNetwork(3);
        Heartbeat leader = new(network[0], 60),
            alive = new(network[1], 60);
        var silence = TimeSpan.Zero;
        Assert.Throws<AbortedException>(() =>
        {
            for (; silence < TimeSpan.FromHours(1); silence += leader.Interval)
            {
                alive.Beat();
                leader.Beat();
            }
        });

        Assert.Equal(TimeSpan.FromSeconds(60), silence);
        var reason =
            "Rank 0 has not heard from rank 2 for 60 seconds, so their link is lost or that rank is frozen. "
            + "Ending every rank. UCSO_MPI_TIMEOUT sets the seconds.";
        Assert.Equal([(reason, 1)], network.Aborts);
    }

    [Fact]
    public void Ranks_that_answer_seldom_but_in_time_go_on()
    {
        var network = new LocalNetwork(2);
        Heartbeat leader = new(network[0], 60),
            slow = new(network[1], 60);
        for (var beat = 0; beat < 100; beat++)
        {
            leader.Beat();
            if (beat % 10 == 0)
                slow.Beat();
        }
        Assert.Empty(network.Aborts);
    }

    [Fact]
    public void No_signal_is_queued_behind_one_that_has_not_gone()
    {
        var network = new LocalNetwork(2) { IsCongested = true };
        var heartbeat = new Heartbeat(network[0], 60);
        heartbeat.Beat();
        heartbeat.Beat();
        Assert.Single(network.Sent);

        network.IsCongested = false;
        heartbeat.Beat();
        Assert.Equal(2, network.Sent.Count);
    }

    [Fact]
    public void The_end_waits_until_the_ranks_own_signals_have_gone()
    {
        var network = new LocalNetwork(2) { IsCongested = true };
        network[1].Signal(0, Tag.Farewell);
        var pauses = 0;
        new Heartbeat(network[0], 60).End(() => network.IsCongested = ++pauses < 5);
        Assert.Equal(6, pauses);
    }

    [Fact]
    public void A_rank_that_freezes_before_its_farewell_is_given_up_after_the_timeout()
    {
        var heartbeat = new Heartbeat(new LocalNetwork(2)[1], 1.2);
        var milliseconds = 0;
        Assert.Throws<AbortedException>(() => heartbeat.End(() => Assert.InRange(++milliseconds, 0, 5000)));
        Assert.InRange(milliseconds, 1200, 1300);
    }

    [Fact]
    public void No_message_is_left_unread_even_if_the_work_throws()
    {
        var network = new LocalNetwork(3);
        var thrown = network.Run(link => new Heartbeat(link, 3600).During(() => throw new IOException()));
        Assert.All(thrown, error => Assert.IsType<IOException>(error));
        Assert.Equal((4, 0), (network.Sent.Count, network.Unread));
    }

    [Fact]
    public void A_silent_rank_is_noticed_while_this_one_works()
    {
        var network = new LocalNetwork(2);
        void Work() => Assert.True(SpinWait.SpinUntil(() => !network.Aborts.IsEmpty, TimeSpan.FromMinutes(1)));
        Assert.Throws<AbortedException>(() => new Heartbeat(network[0], 0.024).During(Work));
        Assert.All(network.Sent, sent => Assert.Equal(Tag.Beat, sent.Message.Tag));
    }
}
