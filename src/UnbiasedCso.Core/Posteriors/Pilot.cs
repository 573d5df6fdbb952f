using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>The result of the pilot run that tunes the sampler for a density.</summary>
/// <param name="Warp">The change of variables for heavy tails.</param>
/// <param name="Modes">The tuning, in the warped variables.</param>
/// <param name="Halvings">How many times the step size has been halved to remove divergences.</param>
/// <param name="Verdict">Whether the chains may miss part of the law.</param>
internal sealed record Pilot(Warp Warp, Modes Modes, int Halvings, RunVerdict Verdict)
{
    private const int MostHalvings = 4;
    private const long GradientsForHalving = 40_000;
    private const int TrialChains = 16;
    private const int TrialSteps = 24;

    // Modes with less of the mass are not checked for mixing, since poor mixing there can misplace only that share.
    private const double LeastWeightJudged = 1e-3;

    private static Reason Stopped =>
        new(
            ReasonKind.Unchecked,
            "The pilot was stopped before it had finished searching for modes, so estimates may miss some. "
                + "Allow more time."
        );

    /// <summary>Whether a shorter step is still worth trying.</summary>
    public bool CanHalve => Halvings < MostHalvings;

    /// <param name="plain">Gives the density, recorded for use near a given point.</param>
    /// <param name="start">Where the chains start.</param>
    /// <param name="name">The name of each coordinate.</param>
    /// <param name="budget">The pilot's budget.</param>
    public static Rand<Fin<Pilot>> Run(
        Func<Vec, RecordedFunction> plain,
        Vec start,
        Func<int, string> name,
        PilotBudget budget
    ) =>
        Rand.Using(random =>
        {
            var first = new Dynamics(budget.Counted(Forces.Of(plain(start))).Guarded()).At(start);
            var exactness = Exactness.ForSearch(first.Of.Density(start).Work);
            var (rough, lanes) = Evaluator(plain(start), Warp.None, exactness, budget);
            return from _ in FarField.RequireIdentified(first, WarmUp.Around(first, random), name)
                let climbs = random.Next(WarmUp.Climbs(rough, start, budget, lanes))
                let highest = climbs.MaxBy(climb => climb.Peak.At.Log)!.Peak
                from far in FarField.Probe(
                    first.Of.At(highest.At.X),
                    highest.Whitening.Scales,
                    climbs.Select(climb => climb.Chains[0].Draws[^1].X - start),
                    name
                )
                // Chains that came near the limit on work may have been held back by it, so they must climb again.
                let mustRepeat = !far.Warp.IsNone || rough(highest.At.X).Work > exactness.MostWork / 4
                from pilot in random.Next(
                    From(mustRepeat ? [] : climbs, plain(highest.At.X), highest.At.X, far, name, budget)
                )
                select budget.HasStopped ? pilot with { Verdict = pilot.Verdict.And(Stopped) } : pilot;
        });

    public Pilot Halved() => this with { Modes = Modes.Select(mode => mode.WithHalfStep()), Halvings = Halvings + 1 };

    /// <summary>
    /// The warped density, with its gradients counted, and the scheduler that batches them. A warped density is not
    /// batched.
    /// </summary>
    private static (Differentiable Density, Lockstep Lanes) Evaluator(
        RecordedFunction function,
        Warp warp,
        Exactness exactness,
        PilotBudget budget
    )
    {
        var lanes = new Lockstep(function, exactness);
        return (warp.Of(budget.Counted(lanes.Density())), warp.IsNone ? lanes : Lockstep.None);
    }

    /// <summary>
    /// Runs the stages that follow the initial climbs to the bulk of the density. If no earlier climbs are passed, new
    /// ones start at the highest point.
    /// </summary>
    private static Rand<Fin<Pilot>> From(
        ImmutableArray<WarmUp> earlier,
        RecordedFunction function,
        Vec highest,
        FarField far,
        Func<int, string> name,
        PilotBudget budget
    ) =>
        Rand.Using<Fin<Pilot>>(random =>
        {
            var (density, lanes) = Evaluator(function, far.Warp, Exactness.Full, budget);
            var climbs = earlier.IsEmpty ? random.Next(WarmUp.Climbs(density, highest, budget, lanes)) : earlier;
            var pooled = WarmUp.Pooled(climbs);
            var steep = new SteepPoints(pooled.Peak);
            var warm = random.Next(pooled.Settle(steep.Watching(density), budget, lanes));
            if (!far.Reasons.IsEmpty)
                return new Pilot(far.Warp, new([Mode.Of(warm, density)]), 0, RunVerdict.Of(far.Reasons));
            if (warm.Runaway is { } way)
                return FarField.NoIntegral(
                    $"The density lets the pilot's chains drift without bound {FarField.Along(way, name)}"
                );

            var exactness = Exactness.ForSearch(density(warm.Peak.At.X).Work);
            var (rough, roughLanes) = Evaluator(function, far.Warp, exactness, budget);
            steep.Scout(rough.Guarded(), warm.Peak, random, budget, roughLanes);
            var leads = climbs.Concat([warm]).SelectMany(each => each.Chains).Select(chain => chain.Draws[^1].X);
            leads = leads.Concat(steep.Points).Concat(DispersedStarts.Rises(rough.Guarded(), warm.Peak, far.Warp));
            var first = warm.Peak with { Reached = warm.Agrees ? [.. warm.Draws] : [] };
            var search = random.Next(ModeSearch.Run(rough.Guarded(), first, leads, budget, roughLanes));
            var settled = search.Modes.Count == 1 ? [warm] : random.Next(SettleEach(search, density, budget, lanes));
            ImmutableArray<Mode> all = [.. settled.Select(each => Mode.Of(each, density))];
            var (modes, isWeighed) =
                all.Length == 1 ? (new(all), true) : random.Next(Modes.Weigh(all, density, budget));
            var weighty = modes.All.Where(mode => mode.Weight >= LeastWeightJudged).Select(mode => mode.Whitening);
            WarmUp[] kept = [.. settled.Where(each => weighty.Contains(each.Whitening))];
            var verdict = RunVerdict.Of(Reasons(kept, search.IsComplete && isWeighed, name)) with
            {
                Notes = [.. Notes(modes)],
            };
            var pilot = new Pilot(far.Warp, modes, 0, verdict);
            return kept.Any(each => each.HasDiverged) ? random.Next(pilot.Steadied(density, budget)) : pilot;
        });

    /// <summary>Warms up each mode of non-negligible mass separately, with its chains confined to its region.</summary>
    private static Rand<ImmutableArray<WarmUp>> SettleEach(
        ModeSearch search,
        Differentiable density,
        PilotBudget budget,
        Lockstep lanes
    ) =>
        Rand.Using(random =>
        {
            var best = search.Modes.MaxBy(peak => peak.LogMass)!;
            Peak[] peaks = [.. search.Modes.Where(peak => !best.Dwarfs(peak.LogMass))];
            ImmutableArray<ModeReference> references = [.. peaks.Select(peak => peak.Reference)];
            WarmUp? Settled(Peak peak, int index)
            {
                // The top of a wide mode may lie in the region of a narrow one.
                const int Tries = 20;
                var within = density.Guarded().Within(x => ModeReference.Region(references, x) == index);
                var start = Enumerable
                    .Range(0, Tries)
                    .Select(i => new Dynamics(within).At(i == 0 ? peak.At.X : random.Next(references[index].Draw)))
                    .FirstOrDefault(at => at.IsValid);
                return start is null
                    ? null
                    : random.Next(WarmUp.At(peak with { At = start }).Settle(within, budget, lanes, peaks.Length));
            }

            return peaks.Select(Settled).OfType<WarmUp>().ToImmutableArray();
        });

    private static IEnumerable<Reason> Reasons(WarmUp[] settled, bool areModesKnown, Func<int, string> name)
    {
        if (settled.FirstOrDefault(warm => !warm.Agrees)?.FarPoint is { } far)
            yield return new(
                ReasonKind.Improper,
                $"The density may be improper: the pilot's chains drifted very far {FarField.Along(far, name)}. "
                    + "Add a proper prior."
            );
        if (settled.FirstOrDefault(warm => !warm.Agrees) is { Disagreement: var (coordinate, rHat) })
            yield return new(
                ReasonKind.SlowMixing,
                Invariant(
                    $"The pilot's chains disagree, most about {name(coordinate)} (R-hat {rHat:F2}). They ended in "
                )
                    + "different modes, mix very slowly, or follow a ridge along which the density is nearly flat, "
                    + "so estimates may miss part of the law. Reparameterise, or use a more informative prior."
            );
        if (!areModesKnown)
            yield return new(
                ReasonKind.Multimodal,
                "The density has more modes or narrow regions than the pilot could find or weigh, so estimates may "
                    + "miss part of the law. If labels can be swapped, order them. Reparameterise any funnel."
            );
        if (
            settled.SelectMany(warm => warm.Draws).FirstOrDefault(draw => draw.Incident is { IsNumerical: true }) is
            { } spoilt
        )
            yield return new(
                ReasonKind.FailedDraws,
                "The density cannot be computed accurately in a region that the chains visit. "
                    + spoilt.Incident!.Message
            );
    }

    private static IEnumerable<Reason> Notes(Modes modes)
    {
        var weights = modes
            .All.Select(mode => mode.Weight)
            .OrderDescending()
            .Select(weight => Invariant($"{weight:G2}"));
        if (modes.All.Length > 1)
            yield return new(
                ReasonKind.Multimodal,
                Invariant(
                    $"The density has {modes.All.Length} modes, with weights of about {string.Join(", ", weights)}. "
                ) + "Means are taken over all of them."
            );
    }

    /// <summary>
    /// Halves the step size until trial chains have no divergences. It adds a warning if some remain when the halvings
    /// or the budget run out.
    /// </summary>
    private Rand<Pilot> Steadied(Differentiable density, PilotBudget budget) =>
        Rand.Using(random =>
        {
            var isSpent = budget.Allow(GradientsForHalving);
            for (var pilot = Halved(); ; pilot = pilot.Halved())
            {
                var law = pilot.Modes.Law(density);
                var divergences = Enumerable
                    .Range(0, TrialChains)
                    .TakeWhile(_ => !budget.MustStop())
                    .Sum(_ =>
                        Chains
                            .Kernel.Chain(law.Kernel!, random.Next(law.Start), random.Next(Rand.Fork))
                            .Take(TrialSteps)
                            .Count(step => TunedDensity.HasDiverged(step.State))
                    );
                if (divergences == 0)
                    return pilot;
                if (!pilot.CanHalve || isSpent())
                    return pilot with { Verdict = Verdict.And(pilot.Divergent(divergences, budget.Failure)) };
            }
        });

    private Reason Divergent(int count, Incident? failure) =>
        new(
            ReasonKind.Divergences,
            Invariant($"{count} of the pilot's {TrialChains * TrialSteps} last paths diverged, ")
                + Invariant($"even at 1/{1 << Halvings} of the step. ")
                + "The density has a sharp region, such as a funnel, that chains may miss. Reparameterise it."
                + (failure is null ? "" : $" Some evaluations also failed: {failure.Message}")
        );
}
