namespace UnbiasedCso.Verification;

/// <summary>The checks of one subject on one toy problem.</summary>
/// <param name="Subject">An estimator's name, or "problem" for the toy's own kernel, coupling and derivatives.</param>
/// <param name="Problem">The toy's name.</param>
/// <param name="Checks">What was found.</param>
/// <param name="Profile">The measured level profile, if the estimator has levels.</param>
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

    /// <summary>A toy problem with its type arguments erased, so that all toys fit in one list.</summary>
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
    /// Checks an estimator on one toy problem. Its mean must be H, or its truncated target, and its variance finite. If
    /// it has levels, they must telescope, and an untruncated level law must give a finite expected cost.
    /// </summary>
    public static Findings Run<TZ, TX>(IEstimator estimator, Toy<TZ, TX> toy, CheckOptions options)
    {
        if (((estimator as Coupled)?.Levels ?? estimator as Multilevel) is not { } multilevel)
        {
            var (alone, tails) = EstimatorChecks.Both(estimator, toy, null, options);
            return new(estimator.Name, toy.Name, [alone, tails]);
        }

        var law = multilevel.Levels;
        var measured = Profile(multilevel, toy, options);
        var profile = measured.Match(found => (LevelProfile?)found, _ => null);

        // The level profile and the test of the tails share the variance check's false-alarm rate. A truncated law is
        // judged by the tails alone.
        var byLevels = law.MaxLevel is null ? profile?.FiniteVariance(law) : null;
        var (mean, variance) = EstimatorChecks.Both(
            estimator,
            toy,
            byLevels,
            options with
            {
                FalseAlarmRate = options.FalseAlarmRate / 2,
            }
        );
        CheckResult[] checks =
        [
            mean,
            measured.Match(
                found => found.Telescopes(toy.H),
                error => options.Result("telescopes", Verdict.Fail, error.Message)
            ),
            variance,
            .. profile is not null && law.MaxLevel is null ? new[] { profile.FiniteCost(law) } : [],
        ];
        return new(
            estimator.Name,
            toy.Name,
            [.. checks.Select(check => check with { FalseAlarmRate = options.FalseAlarmRate })],
            profile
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
        ?? throw new ArgumentException(
            $"There is no standard problem '{problem}'. Choose one of {string.Join(", ", Problems)}.",
            nameof(problem)
        );

    /// <summary>
    /// Measures the level profile. Each level starts with a fiftieth of the replicates, and that number is quadrupled
    /// while a verdict is inconclusive.
    /// </summary>
    private static Fin<LevelProfile> Profile<TZ, TX>(Multilevel multilevel, Toy<TZ, TX> toy, CheckOptions options)
    {
        // A pair of coupled chains costs some fifty draws, and its increments settle within a few levels.
        var last = multilevel.Scheme is CoupledScheme ? 4 : Math.Clamp(multilevel.Levels.MaxLevel ?? 8, 4, 10);
        Fin<LevelProfile> Measure(CheckOptions before, int replicates) =>
            LevelProfile.Measure(
                multilevel.Scheme,
                toy.Target,
                last,
                before with
                {
                    Replicates = replicates,
                    FalseAlarmRate = before.FalseAlarmRate / 3,
                }
            );
        bool IsSettled(LevelProfile profile) =>
            200L * profile.Options.Replicates > Math.Min(options.MostReplicates, 16L * options.Replicates)
            || (
                profile.Telescopes(toy.H).Verdict != Verdict.Inconclusive
                && profile.FiniteCost(multilevel.Levels).Verdict != Verdict.Inconclusive
            );
        return Measure(options, Math.Max(2, options.Replicates / 50))
            .Bind(first =>
                Fins.Until(first, IsSettled, profile => Measure(profile.Options, 4 * profile.Options.Replicates))
            );
    }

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
