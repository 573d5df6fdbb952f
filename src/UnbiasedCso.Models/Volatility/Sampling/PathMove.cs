using System.Runtime.InteropServices;

namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>The log likelihood of some paths.</summary>
internal interface IPathLikelihood
{
    /// <summary>Whether it is a sum over series, each of which can then be accepted on its own.</summary>
    bool Separates { get; }

    /// <summary>
    /// The information in one day about one series, roughly. It shapes the proposal, never the target.
    /// </summary>
    double Information { get; }

    /// <summary>
    /// Writes the moving days' gradient, and parts of their log likelihood: one per series if it separates.
    /// </summary>
    void Evaluate(LaneMatrix gradient, Span<V> logLikelihood);
}

/// <summary>
/// Split Hamiltonian Monte Carlo on paths, from their first moving day on. The mass matrix M is the prior precision
/// plus the expected information. The motion under N(mean, M⁻¹) is an exact rotation, so only the remainder is
/// discretised.
/// </summary>
internal sealed class PathMove(Paths paths, IPathLikelihood likelihood, int leapfrogSteps, AcceptanceRule accepts)
{
    private const double TargetAcceptance = 0.75;

    private readonly LaneMatrix velocity = new(paths.Values.Items, paths.Days);
    private readonly LaneMatrix force = new(paths.Values.Items, paths.Values.Columns);
    private readonly LaneMatrix saved = new(paths.Values.Items, paths.Values.Columns);
    private readonly LaneMatrix logRatio = new(paths.Values.Items, 1);
    private readonly LaneMatrix logLikelihood = new(paths.Values.Items, 1);
    private readonly LaneMatrix halfStep = new(paths.Values.Items, 1);
    private readonly (V Mean, StationaryLaw Prior, StationaryLaw Mass)[] laws = new (V, StationaryLaw, StationaryLaw)[
        paths.Values.BlockCount
    ];

    /// <param name="steps">Each series' step, or the one joint step, as a share of the largest useful one.</param>
    /// <param name="adaptation">How fast the steps are tuned. Zero after warm-up.</param>
    /// <param name="random">The sweep's source.</param>
    public void Run(Span<double> steps, double adaptation, RandomSource random)
    {
        if (paths.Laws.Length == 0)
            return;

        // The longest trajectory is a little over a quarter turn. The jitter gets a chain out of stiff places.
        var largest = Math.Tan(1.0 / leapfrogSteps) * (0.6 + 0.4 * random.Uniform());

        // Steps are tuned on whole paths. At the same acceptance rate, a step goes as the dimension to the power −1/4.
        var stretch = Math.Pow((double)paths.Days / (paths.Days - paths.FirstDay), 0.25);
        double Stretched(double step) => Math.Max(step, Math.Min(1, stretch * step));
        for (var series = 0; series < paths.Laws.Length; series++)
            halfStep[series, 0] = largest * Stretched(steps[likelihood.Separates ? series : 0]);
        Copy(paths.Values, saved);
        for (var block = 0; block < laws.Length; block++)
        {
            var (mean, persistence, innovation) = paths.LawsOf(block);
            var prior = new StationaryLaw(persistence, innovation, Continues: paths.FirstDay > 0);
            laws[block] = (mean, prior, prior.Stiffened(likelihood.Information));
            random.FillNormal(MemoryMarshal.Cast<V, double>(paths.Moving(velocity, block)));
            laws[block].Mass.Colour(paths.Moving(velocity, block));
        }

        for (var leap = 0; leap <= leapfrogSteps; leap++)
        {
            likelihood.Evaluate(force, logLikelihood.Vectors);
            for (var block = 0; block < laws.Length; block++)
            {
                if (leap == 0)
                    logRatio[block][0] = Energy(block);
                Leapfrog(block, kicks: leap == 0 || leap == leapfrogSteps ? 1 : 2, turn: leap < leapfrogSteps);
                if (leap == leapfrogSteps)
                    logRatio[block][0] -= Energy(block);
            }
        }
        Decide(steps, adaptation, random);
    }

    private V Energy(int block) =>
        laws[block].Prior.Energy(paths.Moving(paths.Values, block), laws[block].Mean)
        - HeldPull(block) * (paths.Values[block][paths.FirstDay] - laws[block].Mean)
        + laws[block].Mass.Energy(paths.Moving(velocity, block), V.Zero)
        - logLikelihood[block][0];

    /// <summary>The constant force of the last held day on the first moving one.</summary>
    private V HeldPull(int block)
    {
        var (mean, prior, _) = laws[block];
        return prior.Continues
            ? prior.Persistence / prior.Innovation * (paths.Values[block][paths.FirstDay - 1] - mean)
            : V.Zero;
    }

    private void Copy(LaneMatrix from, LaneMatrix to)
    {
        for (var block = 0; block < laws.Length; block++)
            paths.Moving(from, block).CopyTo(paths.Moving(to, block));
    }

    /// <summary>
    /// A kick of tan(ε/2) M⁻¹ (∇ℓ + (M − Q) u), which is exact for a constant force, then a turn by ε.
    /// </summary>
    [MethodImpl(HotLoop)]
    private void Leapfrog(int block, int kicks, bool turn)
    {
        var (mean, prior, mass) = laws[block];
        Span<V> v = paths.Moving(velocity, block),
            u = paths.Moving(paths.Values, block),
            f = paths.Moving(force, block);
        f[0] += HeldPull(block);
        if (likelihood.Information > 0)
        {
            V inside = All(likelihood.Information),
                corner = V.One / mass.Innovation - V.One / prior.Innovation;
            for (var t = 0; t < f.Length; t++)
                f[t] = Fma((t == 0 && !prior.Continues) || t == f.Length - 1 ? corner : inside, u[t] - mean, f[t]);
        }
        mass.Solve(f);

        V kick = halfStep[block][0] * kicks,
            tan = turn ? halfStep[block][0] : V.Zero;
        V sin = (tan + tan) / Fma(tan, tan, V.One),
            cos = V.One - tan * sin;
        for (var t = 0; t < v.Length; t++)
        {
            V speed = Fma(kick, f[t], v[t]),
                centred = u[t] - mean;
            (u[t], v[t]) = (Fma(cos, centred, Fma(sin, speed, mean)), Fma(cos, speed, -(sin * centred)));
        }
    }

    private void Decide(Span<double> steps, double adaptation, RandomSource random)
    {
        if (!likelihood.Separates)
        {
            var total = 0.0;
            foreach (var part in logRatio.Scalars[..paths.Laws.Length])
                total += part;
            if (!Accepts(total, ref steps[0], adaptation, random))
                Copy(saved, paths.Values);
            return;
        }

        for (var series = 0; series < paths.Laws.Length; series++)
        {
            if (Accepts(logRatio[series, 0], ref steps[series], adaptation, random))
                continue;
            for (var t = paths.FirstDay; t < paths.Days; t++)
                paths.Values[series, t] = saved[series, t];
        }
    }

    private bool Accepts(double ratio, ref double step, double adaptation, RandomSource random)
    {
        var accepted = accepts(ratio, random);
        if (adaptation > 0)
            step = Math.Clamp(step * Math.Exp(adaptation * ((accepted ? 1 : 0) - TargetAcceptance)), 1e-4, 1);
        return accepted;
    }
}
