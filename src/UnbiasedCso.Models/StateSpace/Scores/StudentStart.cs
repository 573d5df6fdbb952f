using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The solver's starting point under Student-t noise. The Laplace approximation is poor for such noise, so it is found
/// by Monte Carlo EM on the weights of <see cref="ScaleMixtureChain"/>.
/// </summary>
/// <param name="Likelihood">The model.</param>
/// <param name="At">The point.</param>
/// <param name="Weights">For each noise model, some draws of the weights there.</param>
internal sealed record StudentStart(SeriesLikelihood Likelihood, Vec At, ImmutableArray<ImmutableArray<Vec>> Weights)
{
    private const int Draws = 12;
    private const int SweepsInRound = 3;

    // Draws that were made at another point take this many sweeps to forget it.
    private const int MixingSweeps = 40;

    // EM stops once this many rounds in a row have each gained less than Monte Carlo noise could explain.
    private const int QuietRounds = 6;
    private const double QuietGain = 0.5;
    private const int MostRounds = 100;

    // The rounds in which the models are weighed anew, and how much less precisely than for the solver.
    private const int MixedRounds = 3;
    private const double Looseness = 6;

    // The Gaussian maximum and the best Student-t one are both refined if their log likelihoods are this close.
    private const double Rival = 3;

    /// <summary>Each model's own maximum, as far as EM has found it.</summary>
    public ImmutableArray<ModelMaximum> Models { get; init; } = [];

    /// <summary>
    /// The end of every run of EM, highest first. Each height is its own model's, with two standard errors added.
    /// </summary>
    public ImmutableArray<LocalMaximum> Ends { get; init; } = [];

    /// <summary>The coordinates that EM leaves as they are.</summary>
    private ImmutableArray<int> Held { get; init; } = [];

    /// <summary>
    /// The likelihood that EM maximises: each model's Gaussian likelihood, with its log averaged over the draws of the
    /// weights. It is raised to meet the given log likelihoods at the point.
    /// </summary>
    public SeriesLikelihood Minorant(Vec logs)
    {
        Smoothed? Mean(HiddenModel model, Effort effort)
        {
            var draws = Weights[Likelihood.Models.IndexOf(model.Law.Noise)];
            Vec NoiseOf(Vec weights) => weights.Map(weight => model.Law.Scale / weight);
            var each = draws.Select(weights => KalmanSmoother.Run(model, NoiseOf(weights), effort)).ToArray();
            return each.Contains(null)
                ? null
                : new(each.Average(one => one!.Log))
                {
                    ByParameter = 1.0 / each.Length * each.Select(one => one!.ByParameter).Aggregate((a, b) => a + b),
                    BySignal = each.Select(one => one!.BySignal).Aggregate((a, b) => a + b) / each.Length,
                    EquivalentNoise = NoiseOf(draws.Aggregate((a, b) => a + b) / draws.Length),
                };
        }
        Vec rises =
        [
            .. Likelihood.Models.Select(
                (noise, m) => logs[m] - (Mean(Likelihood.Model(At, noise), Effort.Value)?.Log ?? 0)
            ),
        ];
        return Likelihood with
        {
            Smoother = (model, effort) =>
                Mean(model, effort) is { } mean
                    ? mean with
                    {
                        Log = mean.Log + rises[Likelihood.Models.IndexOf(model.Law.Noise)],
                    }
                    : null,
        };
    }

    public ChainLikelihood<ScaleMixtureChain.State> Chains(IExecutor executor) =>
        new(Likelihood.Models.Length, ChainAt, executor) { Weights = Likelihood.Weights, Stop = Likelihood.Stop };

    /// <param name="likelihood">The model, with a least σ that is positive.</param>
    /// <param name="starts">
    /// The starts of EM. An unusual value may be either a move of the state or an outlier, so several are tried.
    /// </param>
    /// <param name="executor">Runs the models side by side.</param>
    /// <param name="rng">For the chains.</param>
    public static StudentStart Of(SeriesLikelihood likelihood, Vec[] starts, IExecutor executor, Rng rng)
    {
        ImmutableArray<Vec> Alone(int job)
        {
            var model = likelihood.Under(likelihood.Models[job / starts.Length]);
            var (end, log, error) = Maximised(model, starts[job % starts.Length], [], rng.Split(job));
            return
            [
                [log, error],
                end.At,
                .. end.Weights[0],
            ];
        }
        var ends = executor
            .Map(likelihood.Models.Length * starts.Length, Alone, Codec.Vector.Many())
            .Chunk(starts.Length)
            .ToArray();
        var own = Array.ConvertAll(ends, all => all.MaxBy(end => end[0][0]));
        ImmutableArray<ModelMaximum> models =
        [
            .. likelihood.Models.Zip(own, (noise, top) =>
                new ModelMaximum(noise, top[0][0], Math.Sqrt(likelihood.Coordinates.Decode(top[1]).Scale))
            ),
        ];

        // The draws of every start are kept. If they stay in different modes, the coupled chains fail to meet and say
        // so.
        var start = new StudentStart(
            likelihood,
            own[0][1],
            [.. ends.Select(all => all.SelectMany(end => end[2..]).ToImmutableArray())]
        )
        {
            Models = models.Length > 1 ? models : [],
            Ends =
            [
                .. ends.SelectMany(all => all)
                    .Select(end => Rough(end[1], end[0][0], end[0][1]))
                    .OrderByDescending(end => end.Value),
            ],
        };
        var rivals = Enumerable
            .Range(0, models.Length)
            .Where(m => models[m].LogLikelihood > models.Max(one => one.LogLikelihood) - Rival)
            .GroupBy(m => models[m].Noise == Noise.Gaussian, (_, group) => group.MaxBy(m => models[m].LogLikelihood));
        return models.Length == 1
            ? start.Redrawn(MixingSweeps, new(rng.Split(-1)))
            : rivals
                .Select(m => (start with { At = own[m][1] }).Mixed(executor, rng.Split(-1 - m)))
                .MaxBy(end => end.Value)
                .Start;
    }

    /// <summary>
    /// The best model whose states never move, so that the heaviest-tailed noise explains every move. On a short series
    /// it may be nearly as likely as the maximum, although no walk from there leads to it.
    /// </summary>
    public static LocalMaximum WithFixedStates(SeriesLikelihood likelihood, Vec start, Rng rng)
    {
        var heaviest = likelihood.Models.MinBy(noise => noise.DegreesOfFreedom ?? double.PositiveInfinity);
        var scale = likelihood.Coordinates.Axes.IndexOf(Parameter.Scale);
        Vec still = [.. Vec.Zeros(scale), .. start.Span[scale..]];
        var (end, log, error) = Maximised(likelihood.Under(heaviest), still, [.. Enumerable.Range(0, scale)], rng);
        return Rough(end.At, log, error);
    }

    private static LocalMaximum Rough(Vec at, double log, double error) => LocalMaximum.Unfinished(at, log + 2 * error);

    /// <summary>The end of EM for one noise model, with a rough log likelihood there and its error.</summary>
    private static (StudentStart End, double Log, double Error) Maximised(
        SeriesLikelihood model,
        Vec start,
        ImmutableArray<int> held,
        Rng rng
    )
    {
        var even = model.Series.Map(y => double.IsNaN(y) ? y : 1);
        ImmutableArray<Vec> draws = [.. Enumerable.Repeat(even, model.IsGaussian ? 1 : Draws)];
        var end = new StudentStart(model, start, [draws]) { Held = held }.Settled(new(rng));
        var (log, error) = end.Chains(new SerialExecutor()).Annealed(0, end.At, 0.3, rng.Split(0));
        return (end, log, error);
    }

    private ScaleMixtureChain ChainAt(int model, Vec at) =>
        new(Likelihood.Model(at, Likelihood.Models[model]), one => Likelihood.Gradient(at, one), Weights[model]);

    /// <summary>The E-step: each draw of the weights moves on at this point.</summary>
    private StudentStart Redrawn(int sweeps, RandomSource random)
    {
        ImmutableArray<Vec> Moved(ImmutableArray<Vec> draws, int model)
        {
            var chain = ChainAt(model, At);
            Vec Later(Vec weights) =>
                Enumerable
                    .Range(0, sweeps)
                    .Aggregate(chain.At(weights), (state, _) => chain.Step(state, random))
                    .Weights;
            return [.. draws.Select(Later)];
        }
        return this with { Weights = [.. Weights.Select(Moved)] };
    }

    /// <summary>The M-step, as far as two steps of Newton's method take it.</summary>
    private LocalMaximum Climbed(Vec logs) =>
        (MaximumSearch.AscentOf(Minorant(logs)) with { Tolerance = 0.01 }).Fixing(At, Held).From(At, 2);

    /// <summary>EM for one model.</summary>
    private StudentStart Settled(RandomSource random)
    {
        var start = this;
        for (
            var (round, quiet) = (0, 0);
            round < MostRounds && quiet < QuietRounds && !Likelihood.Stop.MustStop();
            round++
        )
        {
            start = start.Redrawn(SweepsInRound, random);
            var top = start.Climbed([0]);
            (start, quiet) = (start with { At = top.At }, top.Value < QuietGain ? quiet + 1 : 0);
        }
        return start;
    }

    /// <summary>EM for the average of the models, with its objective at the end.</summary>
    private (StudentStart Start, double Value) Mixed(IExecutor executor, Rng rng)
    {
        var (start, value) = (this, 0.0);
        for (var round = 0; round < MixedRounds && !Likelihood.Stop.MustStop(); round++)
        {
            start = start.Redrawn(round == 0 ? MixingSweeps : SweepsInRound, new(rng.Split(round)));
            var top = start.Climbed(start.Chains(executor).Tangents(start.At, rng.Split(-1 - round), Looseness).Logs);
            (start, value) = (start with { At = top.At }, top.Value);
        }
        return (start, value);
    }
}
