namespace UnbiasedCso.Verification;

/// <summary>One interim analysis, or look, of a sequential test.</summary>
/// <param name="Count">The replicates so far.</param>
/// <param name="Options">The options, with this look's share of the false-alarm rate.</param>
/// <param name="IsEarly">Whether it is an early look, at which a check can fail but cannot pass.</param>
internal sealed record Look(long Count, CheckOptions Options, bool IsEarly)
{
    private const int First = 1000;

    /// <summary>
    /// The schedule of looks. Their shares of the false-alarm rate add up to 1, so the rate holds over all looks (Gandy
    /// and Scott). Early looks get very little, since they are for gross faults, and the normal approximation is at its
    /// worst there.
    /// </summary>
    public static IEnumerable<Look> All(CheckOptions options)
    {
        CheckOptions Share(double share) => options with { FalseAlarmRate = share * options.FalseAlarmRate };
        for (long count = First; count <= options.Valid().Replicates / 2; count *= 4)
            yield return new(count, Share(1e-4), IsEarly: true);
        yield return new(options.Replicates, Share(0.499), IsEarly: false);
        var last = (long)options.Replicates;
        for (var look = 1; ; look++)
        {
            last = last < options.MostReplicates ? Math.Min(2 * last, options.MostReplicates) : 2 * last;
            yield return new(last, Share(0.5 / (look * (look + 1.0))), IsEarly: false);
        }
    }
}
