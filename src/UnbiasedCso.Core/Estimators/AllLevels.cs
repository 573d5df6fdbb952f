namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// Returns the increments of levels 0 to <c>Last</c>, concatenated, so that their moments can be measured.
/// </summary>
internal sealed record AllLevels(ILevelScheme Scheme, int Last) : IEstimator
{
    public string Name => Scheme.Name;

    public bool IsTruncated => true;

    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        from run in Scheme.Run(target, 0, Last)
        select run.Map(levels => new Estimate([.. levels.Values.SelectMany(value => value)], levels.Cost));
}
