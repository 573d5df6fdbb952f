namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Collects the evaluated points whose gradients are largest relative to their drop in log density. Paths cross the
/// flank of a narrow mode far more often than they end in it, so these points are good starts in a search for such
/// modes. It is mutable, and one stage of a pilot owns it.
/// </summary>
/// <param name="peak">The mode that the chains are in.</param>
internal sealed class SteepPoints(Peak peak)
{
    private const int MostKept = 8;
    private const int Scouts = 4000;

    // In more dimensions than this, a draw has no real chance to land on a narrow mode.
    private const int MostScouted = 32;

    private readonly PriorityQueue<Vec, double> steepest = new();

    public IEnumerable<Vec> Points => steepest.UnorderedItems.Select(item => item.Element);

    public Differentiable Watching(Differentiable density) =>
        x =>
        {
            var found = density(x);
            var scales = peak.Whitening.Scales.Span;
            var gradient = found.Gradient.Span;
            var square = 0.0;
            for (var i = 0; i < scales.Length; i++)
                square += scales[i] * gradient[i] * (scales[i] * gradient[i]);

            // Under a normal law the squared force is twice the drop in log density, so a point is steep if it is well
            // above that. Points of very low density are ignored.
            var fall = Math.Max(0, peak.At.Log - found.Value);
            if (fall < 10 + x.Count && double.IsFinite(square))
                Offer(x, square / (x.Count + 2 * fall));
            return found;
        };

    /// <summary>Examines further points, drawn independently from the normal approximation of a mode.</summary>
    public void Scout(Differentiable density, Peak around, RandomSource random, PilotBudget budget, Lockstep lanes)
    {
        var (watched, count) = (Watching(density), around.At.X.Count);
        Rand<Vec> noise = rng => Dynamics.Momentum(count, rng);
        var points = Enumerable
            .Range(0, count <= MostScouted ? Scouts : 0)
            .TakeWhile(i => i % 64 > 0 || !budget.MustStop())
            .Select(_ => around.At.X + around.Whitening.Displacement(random.Next(noise)));
        lanes.AtEach(points, point => watched(point).Value);
    }

    private void Offer(Vec x, double steepness)
    {
        if (steepest.Count < MostKept)
            steepest.Enqueue(x, steepness);
        else
            steepest.EnqueueDequeue(x, steepness);
    }
}
