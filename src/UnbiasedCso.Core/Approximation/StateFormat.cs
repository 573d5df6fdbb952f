using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Serialises a <see cref="SolverState"/> as an array of doubles, without loss. Checkpoints store that array, so a
/// change of layout needs a new version, and the old version must stay readable.
/// </summary>
internal static class StateFormat
{
    private const int Version = 1;

    private static readonly Codec<ImmutableArray<Vec>> Vectors = Codec.Vector.Many();

    private static readonly Codec<ImmutableArray<BatchMean>> Batches = new Codec<BatchMean>(
        (to, batch) => to.Put(batch.Count).Put(batch.Fine.At).Put(batch.Fine.Entries).Put(batch.Coarse),
        from => new((long)from.Number(), new(from.Vector(), from.Vector()), from.Vector())
    ).Many();

    private static readonly Codec<Average> Averages = new(
        (to, average) => to.Put(Batches, average.Batches).Put(Failures.Wire, average.Failures),
        from => new(from.Take(Batches), from.Take(Failures.Wire))
    );

    private static readonly Codec<ImmutableArray<Epoch>> Epochs = new Codec<Epoch>(
        (to, epoch) =>
            to.Put(epoch.Iterate)
                .Put(epoch.Previous)
                .Put(epoch.Steps)
                .Put(epoch.Limited)
                .Put(epoch.Retreats)
                .Put(epoch.Reversals)
                .Put(epoch.Longest)
                .Put(Averages, epoch.Average),
        from =>
            new(from.Vector(), from.Vector())
            {
                Steps = from.Count(),
                Limited = from.Count(),
                Retreats = from.Count(),
                Reversals = from.Count(),
                Longest = from.Number(),
                Average = from.Take(Averages),
            }
    ).Many();

    private static readonly Codec<ImmutableArray<OptimumEstimate>> Estimates = new Codec<OptimumEstimate>(
        (to, found) =>
            to.Put(found.Point)
                .Put(found.Multipliers)
                .Put(found.Noise)
                .Put(found.Bias)
                .Put(found.Resolution)
                .Put(found.Draws)
                .Put(found.Correlation)
                .Put(found.Dominance)
                .Put(found.IsDominated ? 1 : 0),
        from =>
            new(from.Vector(), from.Vector(), from.Vector(), from.Vector(), from.Vector(), (long)from.Number())
            {
                Correlation = from.Number(),
                Dominance = from.Number(),
                IsDominated = from.Count() == 1,
            }
    ).Many();

    private static readonly Codec<ImmutableArray<EpochSummary>> Summaries = Codec
        .Via<EpochSummary>(
            epoch => [epoch.Cost, epoch.Draws, epoch.Value, epoch.RelativeError, epoch.PassedCheck ? 1 : 0],
            all => new((long)all[0], (long)all[1], all[2], all[3], all[4] > 0)
        )
        .Many();

    public static double[] Write(SolverState state)
    {
        var (tuning, settings, to) = (state.Tuning, state.Tuning.Estimators.Settings, new Packer());
        to.Put(Version).Put(state.Start).Put(state.Cursor.Draws).Put(state.Cursor.Cost);
        to.Put(settings.Doublings).Put(settings.LeastDoublings).Put(settings.Share).Put((int)settings.Decay);
        to.Put(tuning.Metric.Lengths).Put(Vectors, tuning.Metric.Axes).Put(Vectors, tuning.Metric.Duals);
        to.Put((int)tuning.Shape).Put(Vectors, tuning.FlatDirections).Put((int)tuning.Smoothness).Put(tuning.Noise);
        to.Put(tuning.CurvatureError).Put(tuning.Roughness).Put(tuning.StepSize).Put(tuning.Steps).Put(tuning.Batch);
        to.Put(state.Parameter).Put(state.Iterations).Put(Summaries, state.History).Put(state.Interior);
        to.Put(state.LastIterate).Put(state.LastMove).Put(state.Multipliers);
        to.Put(state.Region.Widths).Put(state.Region.Radius).Put(state.Size);
        to.Put(Epochs, state.Epoch is null ? [] : [state.Epoch]).Put(Averages, state.Pool);
        to.Put(Estimates, state.Estimate is null ? [] : [state.Estimate]).Put(Failures.Wire, state.Failures);
        to.Put(state.UsesValues ? 1 : 0).Put(state.Gain).Put(state.RemainingGain).Put(state.ValueSpread);
        return to.Put((int)state.Ending).ToArray();
    }

    /// <summary>
    /// Reads a state. Its cursor has the counts of draws and cost, but the caller must still advance it through the
    /// draws of Z.
    /// </summary>
    public static Fin<SolverState> Read(AdaptiveApproximation solver, double[] saved, Rng rng)
    {
        if (saved is not [Version, ..])
            return Failure.Invalid("The saved state is from a later version of the solver, or is not a saved state.");
        try
        {
            var numbers = new Unpacker(saved[1..]);
            var (start, draws, cost) = (numbers.Vector(), (long)numbers.Number(), (long)numbers.Number());
            return Beginning
                .SetOf(solver, start)
                .Map(set => ReadRest(numbers, new(set, start, new(rng, [], draws, cost), ReadTuning(solver, numbers))));
        }
        catch (Exception damage) when (damage is IndexOutOfRangeException or ArgumentOutOfRangeException)
        {
            return Failure.Invalid("The saved state is cut short or damaged.");
        }
    }

    private static Tuning ReadTuning(AdaptiveApproximation solver, Unpacker from) =>
        new(
            EstimatorPlan.For(solver, new(from.Count(), from.Count(), from.Number(), (Decay)from.Count())),
            new(from.Vector(), from.Take(Vectors), from.Take(Vectors))
        )
        {
            Shape = (Shape)from.Count(),
            FlatDirections = from.Take(Vectors),
            Smoothness = (Smoothness)from.Count(),
            Noise = from.Number(),
            CurvatureError = from.Number(),
            Roughness = from.Number(),
            StepSize = from.Number(),
            Steps = from.Count(),
            Batch = from.Count(),
        };

    private static SolverState ReadRest(Unpacker from, SolverState state) =>
        state with
        {
            Parameter = from.Vector(),
            Iterations = (long)from.Number(),
            History = from.Take(Summaries),
            Interior = from.Vector(),
            LastIterate = from.Vector(),
            LastMove = from.Vector(),
            Multipliers = from.Vector(),
            Region = new(from.Vector(), from.Number()),
            Size = (long)from.Number(),
            Epoch = from.Take(Epochs).FirstOrDefault(),
            Pool = from.Take(Averages),
            Estimate = from.Take(Estimates).FirstOrDefault(),
            Failures = from.Take(Failures.Wire),
            UsesValues = from.Count() == 1,
            Gain = from.Number(),
            RemainingGain = from.Number(),
            ValueSpread = from.Number(),
            Ending = (Ending)from.Count(),
        };
}
