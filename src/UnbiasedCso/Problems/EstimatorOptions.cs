using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>The built-in estimators.</summary>
public enum EstimatorKind
{
    /// <summary>Antithetic given exact draws, else coupled given a coupling, else single-chain.</summary>
    Best,

    /// <summary>Φ of one fixed-length chain. Biased.</summary>
    PlugIn,

    /// <summary>The paper's estimator. Biased when truncated, as it is by default.</summary>
    Restart,

    /// <summary>The later half of one chain. Biased when truncated, as it is by default, but far less.</summary>
    SingleChain,

    /// <summary>Unbiased at finite cost. It needs exact draws.</summary>
    Antithetic,

    /// <summary>Unbiased at finite cost. It needs a coupled kernel.</summary>
    Coupled,
}

/// <summary>Which estimator to use. Whatever is left null takes that estimator's usual setting.</summary>
public sealed record EstimatorOptions
{
    // One draw in ten is not from the proposal, and a sample of those alone is far off. One of this size never is.
    private const int WeightedBase = 8;

    // A replay of this many exact draws takes about twice as long as that of one.
    private const int ReplayedBase = 16;

    private readonly int? baseLength;

    /// <summary>The estimator.</summary>
    public EstimatorKind Kind { get; init; }

    /// <summary>Your own estimator, or one built in the core, in place of everything else here.</summary>
    public IEstimator? Custom { get; init; }

    /// <summary>The last level. It is 10 for restart and single-chain; the others are not truncated.</summary>
    public int? MaxLevel { get; init; }

    /// <summary>Weights of the levels 0, 1, … in place of the usual law. The law is truncated where they end.</summary>
    public IReadOnlyList<double>? LevelWeights { get; init; }

    /// <summary>N_0. Unless it is set, the solver tunes it.</summary>
    public int BaseLength
    {
        get =>
            baseLength
            ?? (
                IsWeighted ? WeightedBase
                : HasCheapDraws ? ReplayedBase
                : 1
            );
        init => baseLength = value;
    }

    /// <summary>Single-term for restart, as in the paper; summed for the others.</summary>
    public MultilevelForm? Form { get; init; }

    /// <summary>The states that the plug-in estimator averages.</summary>
    public int ChainLength { get; init; } = 100;

    /// <summary>The coupled estimator's plan. By default a pilot run picks it.</summary>
    public CouplingPlan? Plan { get; init; }

    /// <summary>Whether X is drawn from a proposal.</summary>
    internal bool IsWeighted { get; init; }

    /// <summary>Whether X has exact draws, and g is replayed on them.</summary>
    internal bool HasCheapDraws { get; init; }

    /// <summary>The settings that the caller has left to the solver.</summary>
    internal Tunable Tunable =>
        Custom is not null
            ? Tunable.None
            : (baseLength is null ? Tunable.Base : Tunable.None)
                | (MaxLevel is null && LevelWeights is null && Form is null ? Tunable.Levels : Tunable.None)
                | (Plan is null ? Tunable.Plan : Tunable.None);

    /// <summary>The estimator for a law. A pilot draws from the given stream.</summary>
    /// <exception cref="ChainsDidNotMeetException">The law's chain is stuck.</exception>
    public IEstimator For<TX>(InnerLaw<TX> law, Rng pilot) => ForAll([law], pilot);

    /// <summary>One estimator for several laws of a kind. A plan must suit the slowest of them.</summary>
    internal IEstimator ForAll<TX>(IReadOnlyList<InnerLaw<TX>> laws, Rng pilot)
    {
        var kind =
            Kind != EstimatorKind.Best ? Kind
            : laws[0].Exact is not null ? EstimatorKind.Antithetic
            : laws[0].Coupled is not null ? EstimatorKind.Coupled
            : EstimatorKind.SingleChain;
        var hasPilot = Custom is null && kind == EstimatorKind.Coupled && Plan is null;
        foreach (var law in laws.Where(law => !hasPilot && law is { Exact: null, Kernel: not null }))
            MeetingTimes.StepsToMove(law).Run(pilot).OrThrow();
        CouplingPlan PlanFor(InnerLaw<TX> law, int index) =>
            CouplingPlan.Pilot(law, runs: Math.Max(10, 100 / laws.Count)).Run(pilot.Split(index)).OrThrow();
        return Build(kind, () => laws.Select(PlanFor).MaxBy(plan => plan.Lag)!);
    }

    /// <summary>The estimator without a law: name its kind, and for the coupled one its plan.</summary>
    public IEstimator Build() =>
        Build(Kind, () =>
            throw new InvalidInputException("Without a law, name the estimator, and give a coupled one its plan.")
        );

    private IEstimator Build(EstimatorKind kind, Func<CouplingPlan> pilot)
    {
        Multilevel Levels(ILevelScheme scheme, bool finiteCost) =>
            new(
                scheme,
                (
                    LevelWeights is not null ? LevelLaw.Table([.. LevelWeights])
                    : finiteCost ? LevelLaw.Geometric(1.5, MaxLevel)
                    : LevelLaw.Paper(4, MaxLevel ?? 10)
                ).OrThrow(),
                Form ?? (kind == EstimatorKind.Restart ? MultilevelForm.SingleTerm : MultilevelForm.Summed)
            );

        return Custom
            ?? kind switch
            {
                EstimatorKind.PlugIn => new PlugIn(ChainLength),
                EstimatorKind.Restart => Levels(new RestartScheme(BaseLength), finiteCost: false),
                EstimatorKind.SingleChain => Levels(new SingleChainScheme(BaseLength), finiteCost: false),
                EstimatorKind.Antithetic => Levels(
                    new AntitheticScheme(BaseLength) { SumsSmallData = Kind == EstimatorKind.Best },
                    finiteCost: true
                ),
                _ => new Coupled(Levels(new CoupledScheme(Plan ?? pilot(), BaseLength), finiteCost: true)),
            };
    }
}
