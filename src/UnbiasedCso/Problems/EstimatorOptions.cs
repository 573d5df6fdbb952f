using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>The built-in estimators of a function of an inner expectation, such as the gradient given Z.</summary>
public enum EstimatorKind
{
    /// <summary>
    /// Chooses <see cref="Antithetic"/> if the inner law has exact draws, <see cref="Coupled"/> if it has a coupled
    /// kernel, and otherwise <see cref="SingleChain"/>.
    /// </summary>
    Best,

    /// <summary>Plugs in the average of one chain of fixed length for the inner expectation. It is biased.</summary>
    PlugIn,

    /// <summary>
    /// The paper's multilevel estimator. It is biased if its levels are truncated, as they are by default.
    /// </summary>
    Restart,

    /// <summary>
    /// A multilevel estimator that averages the later half of one chain. It is biased if its levels are truncated, as
    /// they are by default, but far less than <see cref="Restart"/>.
    /// </summary>
    SingleChain,

    /// <summary>
    /// The antithetic multilevel estimator. It is unbiased at finite expected cost, and needs exact draws.
    /// </summary>
    Antithetic,

    /// <summary>
    /// A multilevel estimator on pairs of coupled chains. It is unbiased at finite expected cost, and needs a coupled
    /// kernel.
    /// </summary>
    Coupled,
}

/// <summary>
/// The choice of estimator and its settings. A setting that is left null takes that estimator's default.
/// </summary>
public sealed record EstimatorOptions
{
    // The default base under importance sampling. One draw in ten comes from the inner law instead of the proposal, and
    // a sample of only such draws is far off. With this many draws, that practically never happens.
    private const int WeightedBase = 8;

    // The default base when g is replayed on exact draws. This many take only about twice as long as one.
    private const int ReplayedBase = 16;

    private readonly int? baseLength;

    /// <summary>Which built-in estimator to use.</summary>
    public EstimatorKind Kind { get; init; }

    /// <summary>
    /// An estimator of your own, or one built with UnbiasedCso.Core. If it is set, the other settings are ignored.
    /// </summary>
    public IEstimator? Custom { get; init; }

    /// <summary>
    /// The level at which the estimator is truncated. The default is 10 for restart and single-chain. The other
    /// estimators are not truncated by default.
    /// </summary>
    public int? MaxLevel { get; init; }

    /// <summary>
    /// The relative probabilities of levels 0, 1, …, in place of the default level law. The estimator is truncated at
    /// the last level given.
    /// </summary>
    public IReadOnlyList<double>? LevelWeights { get; init; }

    /// <summary>The size N_0 of the inner sample at level 0. Unless it is set, the solver tunes it.</summary>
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

    /// <summary>
    /// How the levels are combined. The default is single-term for restart, as in the paper, and summed for the others.
    /// </summary>
    public MultilevelForm? Form { get; init; }

    /// <summary>The number of states that the plug-in estimator averages.</summary>
    public int ChainLength { get; init; } = 100;

    /// <summary>
    /// The lag, burn-in and length of the coupled estimator's chains. By default a pilot run chooses them.
    /// </summary>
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

    /// <summary>Builds the estimator for an inner law. Any pilot run draws from <paramref name="pilot"/>.</summary>
    /// <exception cref="ChainsDidNotMeetException">The law's chain is stuck.</exception>
    public IEstimator For<TX>(InnerLaw<TX> law, Rng pilot) => ForAll([law], pilot);

    /// <summary>Builds one estimator for several similar laws. Its coupling plan suits the slowest of them.</summary>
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

    /// <summary>
    /// Builds the estimator without looking at a law. Set <see cref="Kind"/>, and for the coupled estimator also
    /// <see cref="Plan"/>.
    /// </summary>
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
