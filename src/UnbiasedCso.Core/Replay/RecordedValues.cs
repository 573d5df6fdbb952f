using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Replay;

/// <summary>Replays the values of a function with several results, such as the named unknowns of a model.</summary>
internal static class RecordedValues
{
    /// <summary>
    /// Returns the function on plain vectors. It uses a replay wherever that is valid, and otherwise calls the
    /// function.
    /// </summary>
    public static Func<Vec, Vec> Of(Func<RealVec, RealVec> function, Vec at)
    {
        Vec Plain(Vec x) => function(x).Value;
        var recording = Recording.Of(trace => [trace.NodeOf(function(trace.Input(0, at)))]);
        if (recording.Outputs is not [{ Length: var count }, _])
            return Plain;
        var program = Program.Of(recording.Outputs, [at.Count]);
        Vec Replayed(Vec x)
        {
            if (x.Count != at.Count)
                return Plain(x);
            using var work = new Workspace(program);
            x.Span.CopyTo(work.Input(0));
            work.Run();
            return Vec.Of(work.Output(0, count)) is { IsFinite: true } values && work.Output(1) == 0
                ? values
                : Plain(x);
        }
        return Replayed(at) == Plain(at) || recording.Agree(Replayed(at).Span, Plain(at).Span) ? Replayed : Plain;
    }
}
