namespace UnbiasedCso.Core.Posteriors;

/// <summary>The end of a path, and the log of its Metropolis ratio.</summary>
internal readonly record struct Proposal(Phase To, double LogRatio, bool HasDiverged);

/// <summary>The start of a Hamiltonian path, with the log of the uniform draw for its Metropolis test.</summary>
internal readonly record struct PathStart(Phase From, Vec Momentum, double Step, int Steps, double LogUniform)
{
    public double Energy => Dynamics.Energy(From, Momentum);

    public static PathStart Drawn(Phase from, Rand<(double Step, int Steps)> lengths, ref Rng rng)
    {
        (var length, rng) = lengths(rng);
        (var momentum, rng) = Dynamics.Momentum(from.X.Count, rng);
        (var uniform, rng) = Draw.Uniform(rng);
        return new(from, momentum, length.Step, length.Steps, Math.Log(uniform));
    }

    public bool Accepts(Proposal proposal) => LogUniform < proposal.LogRatio;

    /// <summary>Where the chain is after the move.</summary>
    public Phase End(Proposal proposal) =>
        Accepts(proposal) ? proposal.To
        : From.HasDiverged == proposal.HasDiverged ? From
        : From with { HasDiverged = proposal.HasDiverged };
}
