using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// The change of variables x = centre + width · sinh((q − centre) / width), in the coordinates that have a width. It is
/// near the identity at the centre, and turns a polynomial tail of x into an exponential tail of q, from which
/// Hamiltonian chains return quickly.
/// </summary>
/// <param name="Centre">A point in the bulk of the density.</param>
/// <param name="Widths">The width of each coordinate with a heavy tail, and 0 for the others.</param>
internal sealed record Warp(Vec Centre, Vec Widths)
{
    public static Warp None { get; } = new([], []);

    public bool IsNone => Widths.All(width => width == 0);

    /// <summary>An offset that is added to x, when the warp is reused for a density with another location.</summary>
    private Vec Shift { get; init; } = Vec.Zeros(Widths.Count);

    /// <summary>
    /// The warp for a similar density, shifted by the distance between the two densities' maxima. A warp narrows any
    /// peak that lies away from its centre, so without the shift the tuned step would be too long.
    /// </summary>
    public Warp Following(Differentiable own, Differentiable other, Whitening whitening)
    {
        // A heavy tail is nearly level, so the ascent must go on where it gains little.
        const double LeastGain = 1e-8;
        Vec Top(Differentiable density) =>
            BarzilaiBorwein
                .Towards(
                    new Dynamics(density, whitening).At(Centre),
                    whitening,
                    Vec.Zeros(Centre.Count),
                    Lockstep.None,
                    _ => false,
                    longest: 1,
                    LeastGain
                )
                .GetResult()!
                .X;
        return IsNone
            ? this
            : this with
            {
                Shift = (Top(other) - Top(own)).Zip(Widths, (shift, width) => width == 0 ? 0 : shift),
            };
    }

    /// <summary>Maps an original point x to the warped point q.</summary>
    public Vec Inward(Vec x) => IsNone ? x : Map(x - Shift, Math.Asinh);

    /// <summary>Maps a warped point q to the original point x.</summary>
    public Vec Outward(Vec q) => IsNone ? q : Map(q, Math.Sinh) + Shift;

    /// <summary>The log density of q, with its Jacobian, from the log density of x.</summary>
    public Differentiable Of(Differentiable density) =>
        IsNone
            ? density
            : q =>
            {
                var x = Outward(q);
                if (!x.IsFinite)
                    return new(double.NegativeInfinity, q);
                var found = density(x);
                var (log, gradient) = (found.Value, found.Gradient.ToArray());
                for (var i = 0; i < gradient.Length; i++)
                {
                    if (Widths[i] == 0)
                        continue;
                    var t = (q[i] - Centre[i]) / Widths[i];
                    log += Math.Log(Math.Cosh(t));
                    gradient[i] = gradient[i] * Math.Cosh(t) + Math.Tanh(t) / Widths[i];
                }
                return found with { Value = log, Gradient = Vec.Own(gradient) };
            };

    /// <summary>Turns chains on q into chains on x.</summary>
    public InnerLaw<Vec> Of(InnerLaw<Vec> law)
    {
        Vec Shown(Vec q) => Outward(q) with { Memo = q.Memo };
        Vec Hidden(Vec x) => x.Memo is Phase known && Outward(known.X) == x ? known.State : Inward(x);
        (Step<Vec>, Rng) Single(Vec x, Rng rng)
        {
            var (step, next) = law.Kernel!(Hidden(x), rng);
            return (step with { State = Shown(step.State) }, next);
        }

        (Pair<Vec>, Rng) Coupled(Vec x, Vec y, Rng rng)
        {
            var (pair, next) = law.Coupled!(Hidden(x), Hidden(y), rng);
            return (new(Shown(pair.First), Shown(pair.Second), pair.Met), next);
        }

        return IsNone ? law : new CoupledMove<Vec>(Single, Coupled).From(law.Start.Select(Shown));
    }

    private Vec Map(Vec point, Func<double, double> function) =>
        Vec.Tabulate(point.Count, i =>
            Widths[i] == 0 ? point[i] : Centre[i] + Widths[i] * function((point[i] - Centre[i]) / Widths[i])
        );
}
