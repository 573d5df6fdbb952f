namespace UnbiasedCso.Testing;

/// <summary>
/// Exact values for the two-state chain at ξ = 0.7, by enumeration. Entry l is the mean of the estimator truncated at
/// level l.
/// </summary>
internal static class TwoState
{
    public const double H = 0.5504704350809209;
    public const double AsPrintedLimit = 2.7855512227593717;

    public static Vec RestartBase1 { get; } =
    [
        -0.794390819828831,
        -0.6615682442064668,
        -0.4909355618956428,
        -0.25844256188933207,
        -0.010537005946097527,
        0.19558206350085125,
        0.33949184293445145,
        0.42973650573722244,
        0.4829226567481355,
        0.5132040452798824,
        0.5301066806037673,
    ];

    public static Vec RestartBase2 { get; } =
    [
        -0.5004616725873223,
        -0.3642743493323567,
        -0.17171864925343008,
        0.044192669333108205,
        0.22711100157300385,
        0.35640169760602997,
        0.438431188542853,
        0.4873058158491812,
        0.5153974004246686,
        0.5312020382159146,
        0.5399709449981791,
    ];
}
