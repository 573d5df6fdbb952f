using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Replay;

/// <summary>A row-major matrix: either constant data in the caller's memory, or an array in the workspace.</summary>
internal sealed record Matrix(Column? Data, int Address, int Rows, int Columns)
{
    /// <summary>All the rows, or only those of the given piece.</summary>
    public ReadOnlySpan<double> In(ref double work, Piece? piece)
    {
        var (first, count) = piece ?? new(0, Rows);
        return Data is null
            ? Workspace.At(ref work, Address + first * Columns, count * Columns)
            : Data.Values.AsSpan(Data.Offset + first * Columns, count * Columns);
    }
}

internal sealed class MatrixTimes(int result, Matrix matrix, int vector, bool inPieces) : Instruction
{
    public override void Run(ref double work, Piece piece) =>
        Dense.Times(
            matrix.In(ref work, inPieces ? piece : null),
            Workspace.At(ref work, vector, matrix.Columns),
            Workspace.At(ref work, result, inPieces ? piece.Count : matrix.Rows)
        );
}

/// <summary>
/// Multiplies the transpose of a matrix by a vector. It accumulates, so the result must be zeroed first.
/// </summary>
internal sealed class TransposeTimes(int result, Matrix matrix, int vector, bool inPieces) : Instruction
{
    public override void Run(ref double work, Piece piece) =>
        Dense.AddTransposeTimes(
            matrix.In(ref work, inPieces ? piece : null),
            Workspace.At(ref work, vector, inPieces ? piece.Count : matrix.Rows),
            Workspace.At(ref work, result, matrix.Columns)
        );
}

/// <summary>The outer product, the Cholesky factor with its adjoint, and the triangular solves.</summary>
internal sealed class Factorising(Op op, (int At, int Length) result, (int At, int Length) a, (int At, int Length) b)
    : Instruction
{
    [MethodImpl(Lanes.HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        var target = Workspace.At(ref work, result.At, result.Length);
        var first = Workspace.At(ref work, a.At, a.Length);
        var second = Workspace.At(ref work, b.At, b.Length);
        switch (op)
        {
            case Op.Outer:
                Dense.Outer(first, second, target);
                break;
            case Op.Cholesky:
                if (Triangular.FirstAsymmetry(first) is not null || Triangular.Factor(first, target) is not null)
                    target.Fill(double.NaN);
                break;
            case Op.CholeskyAdjoint:
                second.CopyTo(target);
                Triangular.FactorAdjoint(first, target);
                break;
            case Op.SolveLower:
                second.CopyTo(target);
                Triangular.Solve(first, target);
                break;
            default:
                second.CopyTo(target);
                Triangular.SolveTransposed(first, target);
                break;
        }
    }
}
