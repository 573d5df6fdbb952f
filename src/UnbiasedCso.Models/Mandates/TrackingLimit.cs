namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// Holds the tracking error to its limit with the penalty (λ/2) (ω − b)ᵀM(ω − b). The error falls as λ grows, and its
/// inverse is nearly linear in λ, so regula falsi finds the least λ that will do in a few quadratic programmes.
/// </summary>
internal static class TrackingLimit
{
    // The annual tracking error may exceed its limit by this much, so that a limit of zero can be met.
    private const double Slack = 1e-8;
    private const double RelativeAccuracy = 1e-6;

    // Beyond this relative penalty the objective is lost in rounding, so the tracking error cannot fall further.
    private const double LargestPenalty = 1e10;
    private const double Growth = 10;
    private const int MostSteps = 40;

    /// <summary>The best weights under every limit, or the limits that keep the tracking error too high.</summary>
    public static Fin<Choice> Solve(
        Terms terms,
        ReturnMoments moments,
        double riskAversion,
        ReturnMoments measured,
        StopSignal? stop = null,
        ReturnHistory? history = null
    )
    {
        var limit = terms.MaxTrackingError!.Value;
        Fin<Trial> At(double penalty) =>
            from choice in Penalised(terms, moments, riskAversion, measured, penalty, stop)
            select new Trial(choice, terms.TrackingError(choice.Weights, measured));
        bool Holds(Trial trial) => trial.Error <= limit + Slack;
        double Shortfall(Trial trial) => 1 / (trial.Error + Slack) - 1 / (limit + 2 * Slack);

        var unit =
            (riskAversion * moments.Covariance.Max() + moments.Mean.Max(Math.Abs) + terms.Cost)
            / measured.Covariance.Max();
        Fin<Bracket> Widen(Bracket last) =>
            last.High.Penalty > LargestPenalty * unit
                ? Conflict(terms, last.High, history)
                : At(Math.Max(unit, Growth * last.High.Penalty)).Map(next => new Bracket(last.High, next));

        // The Illinois rule: each time that an end of the bracket is kept, its weight is halved.
        Fin<Bracket> Narrow(Bracket last)
        {
            var (below, above) = (-last.LowWeight * Shortfall(last.Low), last.HighWeight * Shortfall(last.High));
            var share = Math.Clamp(below / (below + above), 0.001, 0.999);
            return from next in At(double.Lerp(last.Low.Penalty, last.High.Penalty, share))
                select Holds(next)
                    ? new Bracket(last.Low, next, last.Steps + 1, LowWeight: last.LowWeight / 2)
                    : new Bracket(next, last.High, last.Steps + 1, HighWeight: last.HighWeight / 2);
        }

        bool IsNarrow(Bracket at) =>
            at.High.Penalty == 0 || at.High.Error >= (1 - RelativeAccuracy) * limit - Slack || at.Steps == MostSteps;
        return from free in At(0)
            from wide in Fins.Until(new Bracket(free, free), at => Holds(at.High), Widen)
            from narrow in Fins.Until(wide, IsNarrow, Narrow)
            let unused = Math.Max(0, limit * limit - Math.Pow(narrow.High.Error, 2)) / terms.PeriodsPerYear
            select narrow.High.Choice with
            {
                Gap = narrow.High.Choice.Gap + narrow.High.Penalty / 2 * unused,
            };
    }

    /// <summary>The best weights under a given λ.</summary>
    public static Fin<Choice> Penalised(
        Terms terms,
        ReturnMoments moments,
        double riskAversion,
        ReturnMoments measured,
        double penalty,
        StopSignal? stop
    )
    {
        var penalised = new ReturnMoments(
            moments.Mean + penalty * Matrices.Times(measured.Covariance, terms.Benchmark),
            riskAversion * moments.Covariance + penalty * measured.Covariance
        );
        return TradeProgramme.Solve(terms, penalised, 1, stop).Map(choice => choice with { TrackingPenalty = penalty });
    }

    /// <summary>
    /// The failure for a tracking limit that cannot be met. It names the limits that bind where the tracking error is
    /// lowest.
    /// </summary>
    private static Failure Conflict(Terms terms, Trial closest, ReturnHistory? history)
    {
        var weights = closest.Choice.Weights;
        var had = Math.Sqrt(terms.PeriodsPerYear) * (history?.Deviation(weights - terms.Benchmark) ?? double.NaN);
        var doubt = ReturnHistory.IsFar(closest.Error / had)
            ? Invariant($" (but those weights lately had {had:G4}, so the model may miss how the assets move together)")
            : "";
        return Conflicts.Of([
            Invariant($"a tracking error of at most {terms.MaxTrackingError:G10}, ")
                + "where the least within reach is "
                + Invariant($"{closest.Error:G4}{doubt}"),
            .. Binding.Turnover(terms, weights) ? [Conflicts.Turnover(terms)] : Array.Empty<string>(),
            .. Binding.Groups(terms, weights).Select(Conflicts.Describe),
            .. Conflicts.Bounds(terms, i => Binding.Floor(terms, weights, i), i => Binding.Cap(terms, weights, i)),
            .. terms.Benchmark.Sum() < 1 - Terms.Touching
                ? ["no cash, which the benchmark holds"]
                : Array.Empty<string>(),
        ]);
    }

    private sealed record Trial(Choice Choice, double Error)
    {
        public double Penalty => Choice.TrackingPenalty;
    }

    /// <summary>A penalty that is too low, and one that is high enough.</summary>
    private sealed record Bracket(Trial Low, Trial High, int Steps = 0, double LowWeight = 1, double HighWeight = 1);
}
