using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// The leapfrog integrator for one Hamiltonian path. It updates its momentum and force in place, because with a
/// replayed density, allocating them at each step would cost more than the gradient.
/// </summary>
internal sealed class Leapfrog
{
    private readonly Dynamics dynamics;
    private readonly double[] buffer;
    private readonly int count;
    private (Vec X, Evaluation Found) at;
    private (Vec X, Evaluation Found) before;

    public Leapfrog(Dynamics dynamics, Phase from, Vec momentum)
    {
        (this.dynamics, count) = (dynamics, momentum.Count);
        buffer = new double[3 * count];
        momentum.Span.CopyTo(Momentum);
        from.Force.Span.CopyTo(Force);
        at = (from.X, new(from.Log, from.Gradient, from.Incident));
    }

    public Span<double> Momentum => buffer.AsSpan(0, count);

    public Span<double> Force => buffer.AsSpan(count, count);

    public double Log => at.Found.Value;

    /// <summary>The energy after the last step. It is NaN if the density or its force is not finite there.</summary>
    public double Energy { get; private set; }

    public bool IsValid => !double.IsNaN(Energy);

    /// <summary>The current point of the path.</summary>
    public Phase Here => dynamics.Of(at.X, at.Found, Vec.Of(Force));

    /// <summary>The point before the last step.</summary>
    public Phase Before => dynamics.Of(before.X, before.Found);

    /// <summary>
    /// Takes one step. When two chains meet, the end point is passed in, so that their states are bitwise equal.
    /// </summary>
    public void Step(double step, Phase? known = null)
    {
        var x = Drift(step);
        if (known is null)
            Arrive(step, x, dynamics.Density(x));
        else
            Arrive(step, known.X, new(known.Log, known.Gradient, known.Incident));
    }

    /// <summary>The first half of a step, which gives the point whose gradient the second half needs.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public Vec Drift(double step)
    {
        Dense.AddScaled(Momentum, Force, step / 2);
        var x = new double[count];
        dynamics.Whitening.Displace(at.X.Span, step, Momentum, x);
        return Vec.Own(x);
    }

    /// <summary>The second half of a step.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public void Arrive(double step, Vec x, Evaluation found)
    {
        var momentum = Momentum;
        var force = Force;
        var scratch = buffer.AsSpan(2 * count, count);
        (before, at) = (at, (x, found));
        dynamics.Whitening.WriteForce(at.Found.Gradient.Span, scratch, force);
        Dense.AddScaled(momentum, force, step / 2);
        Energy =
            double.IsFinite(Log) && double.IsFinite(Dense.Dot(force, force))
                ? Dense.Dot(momentum, momentum) / 2 - Log
                : double.NaN;
    }
}
