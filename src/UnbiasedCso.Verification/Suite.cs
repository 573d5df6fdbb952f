namespace UnbiasedCso.Verification;

/// <summary>The checks of one subject on one toy problem.</summary>
/// <param name="Subject">An estimator's name, or "problem" for the toy's own kernel, coupling and derivatives.</param>
/// <param name="Problem">The toy's name.</param>
/// <param name="Checks">What was found.</param>
/// <param name="Profile">The levels, if the estimator has any.</param>
public sealed record Findings(
    string Subject,
    string Problem,
    ImmutableArray<CheckResult> Checks,
    LevelProfile? Profile = null
);

/// <summary>Runs every check that applies, on the standard toy problems.</summary>
public static class Suite
{
    private static readonly ImmutableArray<ICase> Cases =
    [
        new Case<Unit, int>(FiniteChain.TwoState.At(0.7) with { Name = "two-state" }, x => [x]),
        new Case<Vec, Vec>(Toys.Gaussian(new()), x => x),
        new Case<Vec, Vec>(Toys.Vector(new()), x => x),
        new Case<Vec, Vec>(Toys.InstrumentalVariable(new()), x => x),
        new Case<Vec, Vec>(Toys.Logistic(new()), x => x),
    ];

    /// <summary>A toy with its types hidden.</summary>
    private interface ICase
    {
        string Name { get; }

        Findings CheckProblem(CheckOptions options);

        Findings CheckEstimator(IEstimator estimator, CheckOptions options);

        Rand<Fin<CouplingPlan>> Pilot { get; }
    }

    /// <summary>The names of the standard toy problems.</summary>
    public static ImmutableArray<string> Problems { get; } = [.. Cases.Select(toy => toy.Name)];

    /// <summary>Checks an estimator on every standard toy problem.</summary>
    public static ImmutableArray<Findings> Run(IEstimator estimator, CheckOptions options) =>
        [.. Cases.Select(toy => toy.CheckEstimator(estimator, options))];

    /// <summary>
    /// Checks an estimator on one toy: its mean, against H or its truncated target; and if it has levels, that they
    /// telescope, and that an untruncated law gives finite variance and cost.
    /// </summary>
    public static Findings Run<TZ, TX>(IEstimator estimator, Toy<TZ, TX> toy, CheckOptions options)
    {
        var mean = estimator.IsTruncated
            ? EstimatorChecks.MatchesTruncatedTarget(estimator, toy, options)
            : EstimatorChecks.Unbiased(estimator, toy, options);
        if (((estimator as Coupled)?.Levels ?? estimator as Multilevel) is not { } multilevel)
            return new(estimator.Name, toy.Name, [mean]);

        // A pair of coupled chains costs some fifty draws, and its increments settle within a few levels.
        var last = multilevel.Scheme is CoupledScheme ? 4 : Math.Clamp(multilevel.Levels.MaxLevel ?? 8, 4, 10);
        return LevelProfile
            .Measure(
                multilevel.Scheme,
                toy.Target,
                last,
                options with
                {
                    Replicates = Math.Max(2, options.Replicates / 50),
                }
            )
            .Match(
                profile => new Findings(
                    estimator.Name,
                    toy.Name,
                    [mean, profile.Telescopes(toy.H), .. Tails(profile, multilevel.Levels)],
                    profile
                ),
                error =>
                    new(estimator.Name, toy.Name, [mean, options.Result("telescopes", Verdict.Fail, error.Message)])
            );
    }

    /// <summary>Checks an estimator on the standard problem of this name.</summary>
    public static Findings Run(IEstimator estimator, string problem, CheckOptions options) =>
        Named(problem).CheckEstimator(estimator, options);

    /// <summary>Checks a standard problem's own kernel, coupling and derivatives.</summary>
    public static Findings CheckProblem(string problem, CheckOptions options) => Named(problem).CheckProblem(options);

    /// <summary>The plan that a pilot picks for a standard problem's coupled chains.</summary>
    public static Rand<Fin<CouplingPlan>> Pilot(string problem) => Named(problem).Pilot;

    private static ICase Named(string problem) =>
        Cases.FirstOrDefault(toy => toy.Name == problem)
        ?? throw new ArgumentException($"There is no standard problem '{problem}'.", nameof(problem));

    private static CheckResult[] Tails(LevelProfile profile, LevelLaw law) =>
        law.MaxLevel is null ? [profile.FiniteVariance(law), profile.FiniteCost(law)] : [];

    private sealed record Case<TZ, TX>(Toy<TZ, TX> Toy, Func<TX, Vec> Features) : ICase
    {
        public string Name => Toy.Name;

        public Findings CheckEstimator(IEstimator estimator, CheckOptions options) => Run(estimator, Toy, options);

        public Rand<Fin<CouplingPlan>> Pilot => CouplingPlan.Pilot(Toy.Target.Law);

        public Findings CheckProblem(CheckOptions options)
        {
            var kernel = Toy.Target.Law.Kernel!;
            var coupled = Toy.Target.Law.Coupled!;
            var exact = Toy.Target.Law.Exact!;
            return new(
                "problem",
                Name,
                [
                    KernelChecks.Invariant(kernel, exact, Features, options),
                    KernelChecks.Marginals(coupled, kernel, exact, Features, options),
                    KernelChecks.Faithful(coupled, exact, Features, options),
                    GradientChecks.OfG(Toy.Problem, Toy.Z, exact.Run(options.Rng), Toy.Xi),
                    GradientChecks.OfF(
                        Toy.Problem,
                        Toy.F,
                        Toy.Z,
                        Draw.Normals(Toy.Problem.InnerDimension).Run(options.Rng)
                    ),
                ]
            );
        }
    }
}
