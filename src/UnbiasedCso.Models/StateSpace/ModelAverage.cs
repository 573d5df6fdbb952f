using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>How the noise models are averaged. The two objectives have different maximisers.</summary>
public enum AveragingObjective
{
    /// <summary>
    /// Maximises the marginal likelihood log Σ p(m) p(y | m), so each model m counts by its posterior probability.
    /// </summary>
    Marginal,

    /// <summary>Maximises Σ p(m) log p(y | m), so all models m count equally, as in the paper's algorithm.</summary>
    PriorAverage,
}

/// <summary>The outer variable Z of a fit.</summary>
/// <param name="Path">The Gibbs chain's path, or nothing before its first move.</param>
/// <param name="Probabilities">The law that models are picked from.</param>
/// <param name="Position">The uniform that picks them.</param>
internal sealed record ModelChoice(Fin<ImmutableArray<double>> Path, Vec Probabilities, double Position)
{
    /// <summary>A systematic sample of models: each is picked in its share, give or take one.</summary>
    public IEnumerable<int> Pick(int count) =>
        Enumerable.Range(0, count).Select(i => Draw.Invert(Probabilities.Span, (i + Position) / count));
}

/// <summary>A series under several noise models with a uniform prior.</summary>
internal sealed record ModelAverage(
    Vec Observations,
    ImmutableArray<Noise> Models,
    AveragingObjective Objective,
    int Particles
)
{
    private const int GibbsSweeps = 30;

    public bool LooksAhead { get; init; }

    public StopSignal Stop { get; init; } = StopSignal.None;

    public Rand<ModelChoice> Start =>
        from u in Draw.Uniform
        select new ModelChoice(ImmutableArray<double>.Empty, Vec.Tabulate(Models.Length, _ => 1), u);

    public Smoother<double> SmootherFor(ArParameters at, int model) =>
        new(new NoisyAutoregression(at, Models[model]), Observations, Particles)
        {
            LooksAhead = LooksAhead,
            Stop = Stop,
        };

    /// <summary>
    /// Under the marginal objective the models' law is p(m | path, y), averaged along a Gibbs chain on (m, path).
    /// </summary>
    public Kernel<ModelChoice> Outer(ArParameters at) =>
        Kernel.Using<ModelChoice>(
            (choice, random) =>
            {
                var fresh = choice with { Position = random.Uniform() };
                if (Objective == AveragingObjective.PriorAverage || Models.Length == 1)
                    return fresh;

                var smoothers = Enumerable.Range(0, Models.Length).Select(model => SmootherFor(at, model)).ToArray();
                var state = choice.Path.Bind(path => path.IsEmpty ? random.Next(smoothers[0].Law.Start) : path);
                var sum = Vec.Zeros(Models.Length);
                for (var sweep = 0; sweep < GibbsSweeps && state.TryGet(out var path, out _); sweep++)
                {
                    var probabilities = Normalise([.. smoothers.Select(smoother => LogDensity(smoother.Model, path))]);
                    state = smoothers[random.Categorical(probabilities.Span)].Sweep(path, random);
                    sum = sum + probabilities;
                }
                return fresh with { Path = state, Probabilities = state.IsSucc ? sum : choice.Probabilities };
            }
        );

    /// <summary>The exact objective and p(m | y).</summary>
    public Fin<(double Objective, Vec Posterior)> Evaluate(ArParameters at) =>
        from each in Models.Select(noise => Exact.LogLikelihood(new(at, noise), Observations, Stop)).AllOrFirstFailure()
        let logs = Vec.Of(each.AsSpan())
        let marginal = logs.Max() + Math.Log(logs.Average(log => Math.Exp(log - logs.Max())))
        select (Objective == AveragingObjective.Marginal ? marginal : logs.Average(), Normalise(logs));

    private static Vec Normalise(Vec logs)
    {
        var top = logs.Max();
        var weights = logs.Map(log => Math.Exp(log - top));
        return weights / weights.Sum();
    }

    private double LogDensity(StateSpaceModel<double> model, ImmutableArray<double> path)
    {
        var sum = 0.0;
        for (var time = 0; time < path.Length; time++)
            sum += double.IsNaN(Observations[time]) ? 0 : model.LogObservation(path[time], Observations[time]);
        return sum;
    }
}
