namespace UnbiasedCso.Core.Diagnostics;

/// <summary>
/// The category of a <see cref="Reason"/>. Code should test the kind; the message is meant for people.
/// </summary>
public enum ReasonKind
{
    /// <summary>A warning that was given as text alone.</summary>
    Other,

    /// <summary>The run has not ended.</summary>
    Unfinished,

    /// <summary>The time limit ended the run.</summary>
    TimeLimit,

    /// <summary>The error is above the tolerance.</summary>
    Imprecise,

    /// <summary>Fresh gradients show that the answer is not an optimum.</summary>
    NotStationary,

    /// <summary>The objective keeps improving, or levels off, as the parameter moves away.</summary>
    Unbounded,

    /// <summary>Some combination of the parameters does not change the objective.</summary>
    NotDetermined,

    /// <summary>Differences of the objective's values disagree with its gradient.</summary>
    GradientMismatch,

    /// <summary>The objective has a kink, so the inner sample was truncated and its bias bounded.</summary>
    Kink,

    /// <summary>A few draws dominate a mean, so its standard error cannot be trusted.</summary>
    HeavyTail,

    /// <summary>The estimator is truncated, and the resulting bias may matter.</summary>
    Truncated,

    /// <summary>Some draws failed, and leaving them out biases the result.</summary>
    FailedDraws,

    /// <summary>A Markov chain mixes too slowly, or its runs disagree.</summary>
    SlowMixing,

    /// <summary>Hamiltonian trajectories diverged, so the chains may miss part of their target distribution.</summary>
    Divergences,

    /// <summary>The answer does not satisfy a constraint.</summary>
    Infeasible,

    /// <summary>The answer lies on a boundary, where the usual standard errors do not apply.</summary>
    Boundary,

    /// <summary>The model does not fit the data.</summary>
    PoorFit,

    /// <summary>The data look faulty, or are too few.</summary>
    Data,

    /// <summary>The check of the result could not be made.</summary>
    Unchecked,

    /// <summary>A density has no finite integral.</summary>
    Improper,

    /// <summary>A density has several modes.</summary>
    Multimodal,

    /// <summary>The number of replicates depended on their values, which leaves a small bias.</summary>
    OptionalStopping,
}

/// <summary>One finding about a result.</summary>
/// <param name="Kind">The category of the finding.</param>
/// <param name="Message">What was seen, and what to do about it.</param>
public sealed record Reason(ReasonKind Kind, string Message);

/// <summary>Whether a result can be trusted, and if not, why. Every result of the library carries one.</summary>
public sealed record RunVerdict
{
    // An Arr has structural equality, so identical runs give equal verdicts.
    private readonly Arr<Reason> reasons = [];
    private readonly Arr<Reason> notes = [];
    private readonly Arr<EvaluationPath> paths = [];

    /// <summary>Why the result cannot be trusted.</summary>
    public IReadOnlyList<Reason> Reasons
    {
        get => reasons;
        init => reasons = new(value);
    }

    /// <summary>Findings that do not count against the result, but that change how it is read.</summary>
    public IReadOnlyList<Reason> Notes
    {
        get => notes;
        init => notes = new(value);
    }

    /// <summary>
    /// Whether each of the caller's functions was replayed or ran on the tape. This affects only speed.
    /// </summary>
    public IReadOnlyList<EvaluationPath> Paths
    {
        get => paths;
        init => paths = new(value);
    }

    /// <summary>Whether every check passed.</summary>
    public bool Converged => reasons.IsEmpty;

    /// <summary>The messages of the reasons.</summary>
    public IReadOnlyList<string> Warnings => reasons.Map(reason => reason.Message);

    /// <summary>The verdict with these reasons.</summary>
    public static RunVerdict Of(params IEnumerable<Reason> reasons) => new() { Reasons = [.. reasons] };

    /// <summary>
    /// Makes a verdict from plain warning messages, each as a reason of the kind <see cref="ReasonKind.Other"/>.
    /// </summary>
    public static RunVerdict OfText(IEnumerable<string> warnings) =>
        Of(warnings.Select(warning => new Reason(ReasonKind.Other, warning)));

    /// <summary>Whether a reason or a note is of this kind.</summary>
    public bool Has(ReasonKind kind) => reasons.Concat(notes).Any(reason => reason.Kind == kind);

    /// <summary>Returns this verdict with further reasons appended.</summary>
    public RunVerdict And(params IEnumerable<Reason> more) => this with { Reasons = [.. reasons, .. more] };

    /// <summary>Combines two verdicts into one that has the reasons, notes and paths of both.</summary>
    public RunVerdict With(RunVerdict other) =>
        And(other.reasons) with
        {
            Notes = [.. notes, .. other.notes],
            Paths = [.. paths.Union(other.paths)],
        };
}
