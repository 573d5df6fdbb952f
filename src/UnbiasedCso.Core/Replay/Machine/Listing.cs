namespace UnbiasedCso.Core.Replay;

/// <summary>
/// The steps of a program that is being assembled, and the memory that they use. An instruction is made only once that
/// memory has been laid out, since it holds addresses.
/// </summary>
/// <param name="run">Combines consecutive scalar steps into one instruction.</param>
internal sealed class Listing(Func<ScalarRun.Step[], Instruction> run)
{
    private List<Pending> pending = [];
    private int step;

    public Memory Memory { get; } = new();

    public void Add(Location[] used, Func<Instruction> make) => Add(new(default, used, make));

    /// <summary>Adds a scalar step. The first location is its result, and the others are its operands.</summary>
    public void AddSingle(Op op, Location[] used) => Add(new(op, used, null));

    /// <summary>Adds a loop over the pieces of long arrays. The steps that the action adds become its body.</summary>
    public void AddLoop(int length, Action addBody)
    {
        var (outside, first) = (pending, step);
        var body = pending = [];
        addBody();
        Memory.KeepThrough(first, step - 1);
        pending = outside;
        pending.Add(new(default, [], () => new Loop(Made(body), length)));
    }

    public Program Finish(Location[] inputs, Location[] outputs)
    {
        Touch(outputs);
        var (constants, size) = Memory.LayOut(step);
        static int[] Addresses(Location[] all) => Array.ConvertAll(all, each => each.Address);
        return new(Made(pending), constants, Addresses(inputs), Addresses(outputs), size);
    }

    private void Add(Pending next)
    {
        pending.Add(next);
        Touch(next.Locations);
    }

    private void Touch(Location[] used)
    {
        foreach (var location in used)
        {
            if (location.Region.First < 0)
                location.Region.First = step;
            location.Region.Last = step;
        }
        step++;
    }

    private Instruction[] Made(List<Pending> steps)
    {
        var (made, singles) = (new List<Instruction>(), new List<ScalarRun.Step>());
        for (var i = 0; i < steps.Count; i++)
        {
            if (steps[i].Make is { } make)
            {
                made.Add(make());
                continue;
            }
            var at = steps[i].Locations;
            uint Of(int position) => (uint)at[Math.Min(position, at.Length - 1)].Address;
            singles.Add(new(steps[i].Op, Of(0), Of(1), Of(2), Of(3)));
            if (i + 1 < steps.Count && steps[i + 1].Make is null)
                continue;
            made.Add(run([.. singles]));
            singles.Clear();
        }
        return [.. made];
    }

    private sealed record Pending(Op Op, Location[] Locations, Func<Instruction>? Make);
}
