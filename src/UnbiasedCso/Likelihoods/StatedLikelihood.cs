using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Likelihoods;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso;

/// <summary>A likelihood whose samplers have been tuned at one ξ.</summary>
/// <param name="Likelihood">The likelihood.</param>
/// <param name="Estimator">The estimator of means under its laws.</param>
/// <param name="BurnIn">The steps after which a chain has forgotten its start.</param>
/// <param name="Diagnose">
/// Given the answer and its cost, returns any evidence that the chains miss part of their laws.
/// </param>
internal sealed record TunedLikelihood(
    Likelihood Likelihood,
    IEstimator Estimator,
    int BurnIn,
    Func<Vec, long, RunVerdict> Diagnose
);

/// <summary>A likelihood as the user stated it, before any pilot.</summary>
/// <param name="Rows">The number of rows.</param>
/// <param name="LogDensity">The log of each integrand, at (row, x, ξ).</param>
/// <param name="Start">Where the default sampler starts.</param>
internal sealed record StatedLikelihood(int Rows, Func<int, RealVec, RealVec, Real> LogDensity, Vec Start)
{
    private const int DensityStream = 5;
    private const int ProbeStream = 9;

    // The most rows whose density is recorded for replay. A small row's recording takes about ten kilobytes.
    private const int MostRecorded = 20_000;

    // The rows whose chains choose the plan.
    private const int PlanRows = 6;

    // Exact draws are averaged in samples of this size, which have about the variance of a pair of chains.
    private const int ExactDraws = 16;

    // The burn-in is this many times the plan's, within which nine pairs in ten meet. That leaves about 1e-5 of the
    // start's effect.
    private const int BurnInTimes = 5;
    private const int UncoupledBurnIn = 1000;

    /// <summary>The user's sampler for each row and ξ, if there is one.</summary>
    public Func<int, Vec, InnerLaw<Vec>>? Law { get; init; }

    /// <inheritdoc cref="Likelihood.Unnormalised"/>
    public Func<int, RealVec, Real>? Unnormalised { get; init; }

    /// <summary>The number of entries that the model sees in a draw of that sampler.</summary>
    public Func<Vec, int> LengthOf { get; init; } = state => state.Count;

    private int Integrals => Unnormalised is null ? Rows : 1;

    /// <param name="xi">Where the pilots run.</param>
    /// <param name="pilotRows">
    /// The most rows whose density gets a pilot of its own, unless one shows several modes.
    /// </param>
    /// <param name="options">The caller's choice of estimator.</param>
    /// <param name="run">The seed and the cancellation.</param>
    public TunedLikelihood Tune(Vec xi, int pilotRows, EstimatorOptions options, RunOptions run)
    {
        var (tuned, found, isDensity) = Law is null ? OwnLaws(xi, pilotRows, run) : GivenLaws(xi, run);
        InnerLaw<Vec> LawOf(int row, Vec at) => tuned(row, at).Cancellable(run.Cancellation);
        InnerLaw<Vec>[] SomeLaws(Vec at) => [.. Spread(PlanRows).Select(row => LawOf(row, at))];

        var (laws, rng) = (SomeLaws(xi), run.Rng.Split(Solver.PilotStream));
        var plan = laws[0] is { Exact: null, Coupled: not null }
            ? options.Plan
                ?? laws.Select((law, i) => LatentChains.PlanFor(law, isDensity, rng.Split(i))).MaxBy(each => each.Lag)
            : null;
        var estimator =
            options is not { Kind: EstimatorKind.Best, Custom: null } ? options.ForAll(laws, rng)
            : plan is not null ? new Linear(new CoupledScheme(plan))
            : laws[0].Exact is not null ? new Linear(new AntitheticScheme(ExactDraws))
            : options.ForAll(laws, rng);

        // The pilot of a density has already explored its tails. A user's own chains have had no such check, so they
        // are probed for late meetings.
        IEnumerable<Reason> Late(Vec at, long cost) =>
            plan is null || isDensity
                ? []
                : SomeLaws(at)
                    .SelectMany(law =>
                        LateMeetings.Probe(law, 10 * plan.Lag, cost / 100, run.Jobs).Run(run.Rng.Split(ProbeStream))
                    )
                    .Take(1);
        return new(
            new(Rows, row => new((x, at) => LogDensity(row, x, at), at => LawOf(row, at)))
            {
                Unnormalised = Unnormalised,
            },
            estimator,
            laws[0].Exact is not null ? 0 : BurnInTimes * plan?.BurnIn ?? UncoupledBurnIn,
            (at, cost) => found.And(Late(at, cost))
        );
    }

    /// <summary>The indices of up to this many integrals, evenly spaced.</summary>
    private int[] Spread(int most) =>
        [
            .. Enumerable
                .Range(0, Math.Min(most, Integrals))
                .Select(i => (int)((long)i * Integrals / Math.Min(most, Integrals))),
        ];

    /// <summary>
    /// Builds the default Hamiltonian samplers. A row without a pilot adapts the tuning of the nearest earlier row that
    /// has one. It cannot find its own modes that way, so if any row is multimodal, every row gets a pilot.
    /// </summary>
    private (Func<int, Vec, InnerLaw<Vec>>, RunVerdict, bool) OwnLaws(Vec xi, int pilotRows, RunOptions run)
    {
        TunedDensity Pilot(int row)
        {
            try
            {
                return new PendingDensity(x => LogDensity(row, x, xi), Start, []).Tune(
                    run.Rng.Split(DensityStream).Split(row),
                    run
                );
            }
            catch (InvalidInputException) when (!Real.IsFinite(LogDensity(row, Start, xi)))
            {
                throw new InvalidInputException(
                    Invariant(
                        $"The log density of row {row}, counting from 0, is not finite at x = {Start} and ξ = {xi}. "
                    ) + "Check that row, or start where it is finite."
                );
            }
        }

        var rows = Spread(pilotRows);
        TunedDensity[] pilots = [.. rows.Select(Pilot)];
        if (rows.Length < Integrals && pilots.Any(pilot => pilot.Modes.Count() > 1))
            return OwnLaws(xi, Integrals, run);
        TunedDensity Nearest(int row) =>
            pilots[Array.BinarySearch(rows, row) is var index && index < 0 ? ~index - 1 : index];
        var reasons = rows.SelectMany(
            (row, i) =>
                pilots[i]
                    .Verdict.Reasons.Select(reason =>
                        reason with
                        {
                            Message = Invariant($"In row {row}, counting from 0: {reason.Message}"),
                        }
                    )
        );

        // Each row is recorded once, with ξ as its second argument, unless so many recordings would fill the memory.
        RecordedFunction Recorded(int row) =>
            RecordedFunction.Of((x, at) => LogDensity(row, x, at), Nearest(row).UsualPoint, xi);
        var recorded = Enumerable
            .Range(0, Math.Min(Integrals, MostRecorded))
            .Select(row => new Lazy<RecordedFunction>(() => Recorded(row)))
            .ToArray();
        return (
            (row, at) =>
                row < recorded.Length && Nearest(row).IsReplayed
                    ? Nearest(row).LawFor(recorded[row].Value, at, Start)
                    : Nearest(row).LawFor(x => LogDensity(row, x, at), Start),
            new()
            {
                Reasons = [.. reasons.DistinctBy(reason => reason.Kind)],
                Paths =
                [
                    pilots[0].IsReplayed
                        ? recorded[0].Value.Path with
                        {
                            Function = "the log density",
                        }
                        : pilots[0].Verdict.Paths[0],
                ],
            },
            true
        );
    }

    /// <summary>
    /// The user's sampler. A bare kernel is coupled by common random numbers, if its chains then meet.
    /// </summary>
    private (Func<int, Vec, InnerLaw<Vec>>, RunVerdict, bool) GivenLaws(Vec xi, RunOptions run)
    {
        var first = Law!(0, xi);
        var tuning = SharedTuning.From(first, run);
        var length = LengthOf(tuning.Apply(first).Start.Run(run.Rng));
        Failures.Require(
            length == Start.Count,
            Invariant($"The Law's draws give {length} entries, where the model has {Start.Count}.")
        );

        InnerLaw<Vec>[] laws =
        [
            .. Spread(PlanRows).Select(row => tuning.Apply(Law(row, xi)).Cancellable(run.Cancellation)),
        ];
        LatentChains.RequireMoving(laws, run.Rng);
        var meets = laws.All(law => LatentChains.MeetOnCommonNumbers(law, run));
        return (
            (row, at) => tuning.Apply(meets ? LatentChains.Common(Law(row, at)) : Law(row, at)),
            tuning.Verdict with
            {
                Notes = [],
            },
            tuning.GradientsPerStep > 0
        );
    }
}
